package webhdfs

import (
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/gfskit/gfskit/internal/fault"
)

// An exception is a Java class, which Hadoop's client throws, and the status that goes with it.
type exception struct {
	status int
	class  string
}

var (
	illegalArgument      = exception{http.StatusBadRequest, "java.lang.IllegalArgumentException"}
	unsupportedOperation = exception{http.StatusBadRequest, "java.lang.UnsupportedOperationException"}
	// Not 401, at which Hadoop and the hdfs package drop the message.
	security            = exception{http.StatusForbidden, "java.lang.SecurityException"}
	accessControl       = exception{http.StatusForbidden, "org.apache.hadoop.security.AccessControlException"}
	alreadyExists       = exception{http.StatusForbidden, "org.apache.hadoop.fs.FileAlreadyExistsException"}
	alreadyBeingCreated = exception{http.StatusForbidden, "org.apache.hadoop.hdfs.protocol.AlreadyBeingCreatedException"}
	parentNotDirectory  = exception{http.StatusForbidden, "org.apache.hadoop.fs.ParentNotDirectoryException"}
	notEmpty            = exception{http.StatusForbidden, "org.apache.hadoop.fs.PathIsNotEmptyDirectoryException"}
	quotaExceeded       = exception{http.StatusForbidden, "org.apache.hadoop.hdfs.protocol.QuotaExceededException"}
	refused             = exception{http.StatusForbidden, "java.io.IOException"}
	endOfFile           = exception{http.StatusForbidden, "java.io.EOFException"}
	fileNotFound        = exception{http.StatusNotFound, "java.io.FileNotFoundException"}
	failed              = exception{http.StatusInternalServerError, "java.io.IOException"}
	retriable           = exception{http.StatusServiceUnavailable, "org.apache.hadoop.ipc.RetriableException"}
)

var exceptions = map[fault.Kind]exception{
	fault.Invalid:    illegalArgument,
	fault.Permission: accessControl,
	fault.Exist:      alreadyExists,
	fault.NotDir:     parentNotDirectory,
	fault.IsDir:      fileNotFound, // as HDFS has it for a read or an append
	fault.NotEmpty:   notEmpty,
	fault.Quota:      quotaExceeded,
	fault.TooLarge:   refused,
}

// kinds are what metrics and the RPC log make of the gateway's own errors.
var kinds = map[exception]fault.Kind{
	illegalArgument: fault.Invalid, unsupportedOperation: fault.Invalid, endOfFile: fault.Invalid,
	security: fault.Permission, alreadyExists: fault.Exist, fileNotFound: fault.NotExist, retriable: fault.Unavailable,
}

// A remoteError is a RemoteException.
type remoteError struct {
	exception
	message string
}

func (e exception) errorf(format string, args ...any) error {
	return &remoteError{e, fmt.Sprintf(format, args...)}
}

func (e *remoteError) Error() string { return e.message }
func (e *remoteError) Unwrap() error { return kinds[e.exception] }

func (e *remoteError) body() object {
	return object{"RemoteException": object{
		"exception": e.class[strings.LastIndex(e.class, ".")+1:], "javaClassName": e.class, "message": e.message,
	}}
}

// toRemote does not call an unavailable cluster retriable: the change may have been made.
func toRemote(path string, err error) *remoteError {
	if remote, ok := errors.AsType[*remoteError](err); ok {
		return remote
	}
	kind := fault.KindOf(err)
	if kind == fault.NotExist {
		// The hdfs package looks for these words.
		return &remoteError{fileNotFound, "File does not exist: " + path}
	}
	if known, ok := exceptions[kind]; ok {
		return &remoteError{known, err.Error()}
	}
	return &remoteError{failed, err.Error()}
}

// absent reports whether err says that nothing is at a path.
func absent(err error) bool {
	kind := fault.KindOf(err)
	return kind == fault.NotExist || kind == fault.NotDir
}

// lookupError makes a path below a file one that does not exist, which is what exists() in a client asks.
func lookupError(err error) error {
	if absent(err) {
		return fault.NotExist
	}
	return err
}
