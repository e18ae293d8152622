// Package fault gives errors a kind that callers can act on and that survives
// an RPC.
package fault

import (
	"errors"
	"fmt"
	"io/fs"
)

// Kind says what went wrong. It is an error itself, for errors.Is. Its value
// travels on the wire, so it never changes.
type Kind string

// The kinds. Unavailable and Stale are the only ones worth retrying.
const (
	Other       Kind = ""
	NotExist    Kind = "NOT_EXIST"
	Exist       Kind = "EXIST"
	Invalid     Kind = "INVALID"
	Permission  Kind = "PERMISSION"
	NotDir      Kind = "NOT_DIR"
	IsDir       Kind = "IS_DIR"
	NotEmpty    Kind = "NOT_EMPTY"
	TooLarge    Kind = "TOO_LARGE"
	NoSpace     Kind = "NO_SPACE"
	Quota       Kind = "QUOTA"
	Corrupt     Kind = "CORRUPT"
	Unavailable Kind = "UNAVAILABLE"
	Stale       Kind = "STALE"     // the caller's lease, version or location is out of date
	Condition   Kind = "CONDITION" // a transaction's condition does not hold
	Final       Kind = "FINAL"
)

var messages = map[Kind]string{
	NotExist:     "no such file or directory",
	Exist:        "already exists",
	Invalid:      "invalid argument",
	Permission:   "permission denied",
	NotDir:       "not a directory",
	IsDir:        "is a directory",
	NotEmpty:     "directory not empty",
	TooLarge:     "too large",
	NoSpace:      "no space left",
	Quota:        "over quota",
	Corrupt:      "data is corrupt",
	Unavailable:  "unavailable",
	Stale:        "out of date",
	NeedsUpgrade: "the cluster needs an upgrade",
	Condition:    "a condition does not hold",
	Final:        "the file is final, so it never changes again",
}

var standard = map[Kind]error{
	NotExist:     fs.ErrNotExist,
	Exist:        fs.ErrExist,
	Invalid:      fs.ErrInvalid,
	Permission:   fs.ErrPermission,
	Final:        fs.ErrPermission,
	NeedsUpgrade: errors.ErrUnsupported,
}

func (k Kind) Error() string {
	if message, ok := messages[k]; ok {
		return message
	}
	return "failed"
}

// Is matches the standard library's error that means the same.
func (k Kind) Is(target error) bool {
	same, ok := standard[k]
	return ok && same == target
}

type kindError struct {
	kind    Kind
	message string
}

func (e *kindError) Error() string { return e.message }
func (e *kindError) Unwrap() error { return e.kind }

// Errorf returns an error of the given kind. Errors among args lend their text
// only, so that an error has one kind: a replica file that is missing must not
// read as a user's file that does not exist.
func Errorf(kind Kind, format string, args ...any) error {
	return &kindError{kind, fmt.Errorf(format, args...).Error()}
}

// KindOf returns the kind of err, or Other.
func KindOf(err error) Kind {
	var kind Kind
	errors.As(err, &kind)
	return kind
}

// Transient reports whether the same request may succeed later.
func Transient(err error) bool {
	kind := KindOf(err)
	return kind == Unavailable || kind == Stale
}

type blameError struct {
	error
	culprit string
}

func (e *blameError) Unwrap() error { return e.error }

// Blame records the address of the server that caused err, so that a retry can
// avoid it. Along a chain of servers the first blame stands.
func Blame(addr string, err error) error {
	if err == nil || addr == "" || Culprit(err) != "" {
		return err
	}
	return &blameError{err, addr}
}

// Culprit returns the address that err blames, if any.
func Culprit(err error) string {
	if blamed, ok := errors.AsType[*blameError](err); ok {
		return blamed.culprit
	}
	return ""
}
