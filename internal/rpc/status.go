package rpc

import (
	"context"
	"errors"
	"io"
	"strings"

	"google.golang.org/genproto/googleapis/rpc/errdetails"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/gfskit/gfskit/internal/fault"
)

const (
	errorDomain = "gfskit"
	culpritKey  = "culprit"
)

// The codes serve callers in other languages; ours read the kind from the details.
var kindCodes = map[fault.Kind]codes.Code{
	fault.NotExist:    codes.NotFound,
	fault.Exist:       codes.AlreadyExists,
	fault.Invalid:     codes.InvalidArgument,
	fault.Permission:  codes.PermissionDenied,
	fault.NotDir:      codes.FailedPrecondition,
	fault.IsDir:       codes.FailedPrecondition,
	fault.NotEmpty:    codes.FailedPrecondition,
	fault.TooLarge:    codes.OutOfRange,
	fault.NoSpace:     codes.ResourceExhausted,
	fault.Quota:       codes.ResourceExhausted,
	fault.Corrupt:     codes.DataLoss,
	fault.Unavailable: codes.Unavailable,
	fault.Stale:       codes.Aborted,

	fault.NeedsUpgrade: codes.FailedPrecondition,
}

// toStatus prepares a handler's error for the wire.
func toStatus(err error) error {
	if _, ok := status.FromError(err); ok {
		return err
	}
	kind := fault.KindOf(err)
	if kind == fault.Other && (errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)) {
		kind = fault.Unavailable // if the caller is still there, it was this server that gave up
	}
	code, ok := kindCodes[kind]
	if !ok {
		code = codes.Unknown
	}
	st := status.New(code, strings.ToValidUTF8(err.Error(), "\uFFFD"))
	info := &errdetails.ErrorInfo{Domain: errorDomain, Reason: string(kind), Metadata: map[string]string{culpritKey: fault.Culprit(err)}}
	if detailed, err := st.WithDetails(info); err == nil {
		st = detailed
	}
	return st.Err()
}

// fromStatus turns the failure of a call to addr back into a fault.
func fromStatus(ctx context.Context, addr string, err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return err
	}
	st := status.Convert(err)
	for _, detail := range st.Details() {
		if info, ok := detail.(*errdetails.ErrorInfo); ok && info.GetDomain() == errorDomain {
			return fault.Blame(info.GetMetadata()[culpritKey], fault.Errorf(fault.Kind(info.GetReason()), "%s", st.Message()))
		}
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	switch st.Code() {
	case codes.Unavailable, codes.Canceled, codes.DeadlineExceeded:
		return fault.Blame(addr, fault.Errorf(fault.Unavailable, "cannot reach %s (%s)", addr, transportCause(st.Message())))
	case codes.Unimplemented:
		return fault.Errorf(fault.Invalid, "%s is another kind of server, or an older one (%s)", addr, st.Message())
	default:
		return fault.Errorf(fault.Other, "%s: %s", addr, st.Message())
	}
}

// transportCause finds the few words that matter in gRPC's nested description.
func transportCause(message string) string {
	for _, cause := range []string{
		"connection refused", "no such host", "no route to host", "network is unreachable", "too many open files",
	} {
		if strings.Contains(message, cause) {
			return cause
		}
	}
	switch {
	case strings.Contains(message, "frame too large"), strings.Contains(message, "not a settings frame"):
		return "it is not a gfs server"
	case strings.Contains(message, "timeout"), strings.Contains(message, "deadline"), strings.Contains(message, "use of closed"):
		return "no answer"
	default:
		return "connection lost"
	}
}
