package service

import (
	"context"
	"crypto/rand"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// maxRequestBytes is more than any request with two paths needs.
const maxRequestBytes = 4 * fspath.MaxPathBytes

// actor returns the caller, as the namespace sees it.
func actor(ctx context.Context) namespace.Actor {
	switch caller := auth.Caller(ctx); {
	case caller.IsServer():
		return namespace.Actor{}
	case caller.IsAdmin():
		return namespace.Actor{Actor: &oplogv1.Actor{User: caller.GetUser()}}
	default:
		return namespace.Actor{Actor: &oplogv1.Actor{User: caller.GetUser(), Groups: caller.GetGroups(), Limited: true}}
	}
}

// openFile returns a file to which the caller has the wanted access. A draft's writer has any.
func openFile(ctx context.Context, state *namespace.State, id uint64, wanted namespace.Access) (namespace.Node, error) {
	who := actor(ctx)
	file, err := state.Node(who, namespace.ID(id))
	if err == nil && file.IsDir() {
		err = fault.IsDir
	}
	if err == nil && file.Tree != namespace.Drafts {
		err = state.Check(who, file, wanted, "it")
	}
	return file, err
}

// commit logs a command for the caller.
func (a *api) commit(ctx context.Context, cmd *oplogv1.Command) (namespace.ID, error) {
	if cmd.Actor = nil; proto.Size(cmd) > maxRequestBytes {
		return 0, fault.Errorf(fault.Invalid, "the request is too long; a path may have at most %d bytes", fspath.MaxPathBytes)
	}
	cmd.Actor = actor(ctx).Actor
	return a.leader.Commit(cmd)
}

func (a *api) IssueToken(ctx context.Context, req *gfsv1.IssueTokenRequest) (*gfsv1.IssueTokenResponse, error) {
	token, holder, err := a.Guard.Issue(auth.Caller(ctx), time.Duration(req.GetLife()))
	return &gfsv1.IssueTokenResponse{Token: token, Expires: holder.GetExpires()}, err
}

func (a *api) Revoke(ctx context.Context, req *gfsv1.RevokeRequest) (*gfsv1.RevokeResponse, error) {
	if !a.Guard.Credentials().UseTLS() {
		return nil, fault.Errorf(fault.Invalid, "this cluster does not use certificates")
	}
	if req.GetKey() == a.Guard.Credentials().Fingerprint() {
		return nil, fault.Errorf(fault.Invalid, "the leading master still uses these credentials; give every daemon new ones first")
	}
	if req.GetKey() == auth.Caller(ctx).GetKey() {
		return nil, fault.Errorf(fault.Invalid, "these are the credentials that you are using; switch to new ones first")
	}
	cmd := &oplogv1.Revoke{Key: req.GetKey()}
	if req.GetServer() {
		cmd.SigningKey = []byte(rand.Text())
	}
	_, err := a.commit(ctx, &oplogv1.Command{Op: &oplogv1.Command_Revoke{Revoke: cmd}})
	return new(gfsv1.RevokeResponse), err
}

func (a *api) GetTrust(_ context.Context, req *gfsv1.GetTrustRequest) (*gfsv1.GetTrustResponse, error) {
	if trust := a.Guard.Trust(); trust.GetVersion() > req.GetKnownVersion() {
		return &gfsv1.GetTrustResponse{Trust: trust}, nil
	}
	return new(gfsv1.GetTrustResponse), nil
}
