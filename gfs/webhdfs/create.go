package webhdfs

import (
	"errors"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/gfs"
)

// hadoopReplication is what Hadoop's client sends when nobody has chosen. Taken at
// its word, it would override every directory's setting, and fail on one chunkserver.
const hadoopReplication = 3

// create starts the file in both steps. The first throws it away, having
// learnt of any refusal while the client is still listening.
func create(r *request) error {
	var options []gfs.CreateOption
	if r.flag("overwrite", false) || slices.Contains(r.words("createflag"), "OVERWRITE") {
		options = append(options, gfs.Overwrite())
	}
	if replicas := r.replication(); replicas != hadoopReplication {
		options = append(options, gfs.Replication(replicas))
	}
	if r.text("permission") != "" {
		options = append(options, gfs.Mode(r.permission()))
	}
	withData, withParents := r.flag(dataParam, false), r.flag("createparent", true)
	if r.err != nil {
		return r.err
	}
	if slices.Contains(r.words("createflag"), "APPEND") {
		return unsupportedOperation.errorf("CREATE does not support the flag APPEND; use the operation APPEND")
	}
	if parent := path.Dir(r.path); !withParents {
		if _, err := r.fs.Stat(parent); err != nil {
			return toRemote(parent, err)
		}
	}
	w, err := r.fs.Create(r.path, options...)
	if err != nil {
		return createError(err)
	}
	defer w.Abort()
	if !withData {
		return r.redirect()
	}
	if err := r.beginTransfer(); err != nil {
		return err
	}
	if _, err := w.ReadFrom(r); err != nil {
		return err
	}
	if err := w.Close(); err != nil {
		return createError(err)
	}
	created := r.origin()
	created.Scheme, created.Path = strings.NewReplacer("https", "swebhdfs", "http", "webhdfs").Replace(created.Scheme), r.path
	r.response.Header().Set("Location", created.String())
	r.response.WriteHeader(http.StatusCreated)
	return nil
}

func createError(err error) error {
	if errors.Is(err, gfs.ErrIsDir) {
		return alreadyExists.errorf("%v", err)
	}
	return err
}
