package outputs

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"strings"
	"sync/atomic"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/coordinator/internal/meter"
	"github.com/gfskit/gfskit/mapreduce/internal/lag"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
)

// maxOutputs bounds the series, and the work of a pass.
const maxOutputs = 1000

// A source is where the meter gets its figures.
type source struct {
	client  *gfs.Client
	users   *Users
	omitted atomic.Int64 // from the last list
}

func (s *source) list(ctx context.Context) ([]string, error) {
	outputs, err := lag.Outputs(ctx, s.client)
	if err != nil {
		return nil, err
	}
	s.omitted.Store(int64(max(len(outputs)-maxOutputs, 0)))
	return outputs[:min(len(outputs), maxOutputs)], nil
}

// read has only the rights of the checkpoint's owner, who can make it name any path.
func (s *source) read(ctx context.Context, output string) (_ *figures, public bool, _ error) {
	dir, err := s.client.Stat(ctx, layout.Checkpoint(output))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, false, meter.ErrLeftOut
	} else if err != nil {
		return nil, false, err
	}
	reading, dirs := lag.Measure(s.users.actAs(ctx, s.client, dir.Owner()), s.client, output)
	if reading.IsRemoved() {
		return nil, false, meter.ErrLeftOut
	}
	return figuresOf(reading), s.isPublic(ctx, append(reading.Inputs, dir.Path()), dirs), reading.Err
}

// isPublic reports whether every user could list some paths, and the directories that were found below them.
func (s *source) isPublic(ctx context.Context, paths []string, below map[string]*gfs.FileInfo) bool {
	for _, dir := range below {
		if !meter.IsOpen(dir) {
			return false
		}
	}
	// A reading that has run out of time is to be told of too.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
	defer cancel()
	for _, name := range paths {
		name = search.ClusterPath(name)
		// Nothing says which directories a pattern went through.
		if strings.ContainsAny(path.Dir(name), `*?[{\`) || !meter.IsPublic(ctx, s.client, name) {
			return false
		}
	}
	return true
}
