package worker

import (
	"bytes"
	"context"
	"errors"
	"os"
	"time"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const (
	// tokenLife is how long a token that was copied outlasts its job. It is renewed halfway.
	tokenLife     = 10 * time.Minute
	renewInterval = 250 * time.Millisecond
	// trustPatience is more than a guard takes to learn the masters' signing key.
	trustPatience = 5 * time.Second
)

// renewToken writes a job's credentials file, unless the one that it has is good for a while yet.
func (s *Server) renewToken(j *job) error {
	if j.tokenFile == "" {
		return nil
	}
	j.mu.Lock()
	defer j.mu.Unlock()
	key := s.guard.Trust().GetSigningKey()
	sameKey := bytes.Equal(key, j.signedWith)
	if sameKey && time.Now().Round(0).Before(j.renewAt) { // by the wall clock, as a token expires
		return nil
	}
	token, _, err := s.guard.Issue(j.user, tokenLife)
	if err != nil {
		return err
	}
	// Only the worker can write to this directory.
	temp := j.tokenFile + ".new"
	if err = os.WriteFile(temp, s.guard.Credentials().WithToken(token), 0o600); err == nil {
		err = s.account.Give(temp)
	}
	if err == nil {
		err = os.Rename(temp, j.tokenFile)
	}
	if err != nil {
		return errors.Join(err, os.RemoveAll(temp))
	}
	j.signedWith, j.renewAt = key, time.Now().Add(tokenLife/2)
	if !sameKey { // they may take an attempt before they notice the new file
		s.closeIdle(j)
	}
	return nil
}

// keepToken lasts as long as the job.
func (s *Server) keepToken(j *job) {
	for failing := false; j.tokenFile != ""; {
		select {
		case <-time.After(renewInterval):
		case <-j.ctx.Done():
			return
		}
		err := s.renewToken(j)
		if err != nil && !failing {
			s.log.Warn("cannot renew a job's token", "job", j.user.GetJob(), "error", err)
		}
		failing = err != nil
	}
}

// awaitTrust waits until the worker knows what the masters do. After a change of
// the signing key, a task would otherwise spend all its attempts on the old token.
func (s *Server) awaitTrust(ctx context.Context) {
	if s.guard.Credentials() == nil {
		return
	}
	ctx, cancel := context.WithTimeout(ctx, trustPatience)
	defer cancel()
	master := gfsv1.NewMasterServiceClient(rpc.NewMasters(s.pool, s.target.Masters, trustPatience))
	resp, err := master.GetTrust(ctx, &gfsv1.GetTrustRequest{KnownVersion: s.guard.Trust().GetVersion()})
	for err == nil && s.guard.Trust().GetVersion() < resp.GetTrust().GetVersion() {
		select {
		case <-time.After(renewInterval):
		case <-ctx.Done():
			return
		}
	}
}

// actingFor is the identity of a job's tasks.
func actingFor(job string, user *gfsv1.Identity) auth.Identity {
	return auth.Identity{Identity: &gfsv1.Identity{User: user.GetUser(), Groups: user.GetGroups(), Key: user.GetKey(), Expires: user.GetExpires(), Job: job}}
}
