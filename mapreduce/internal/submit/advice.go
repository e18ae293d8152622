package submit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"slices"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/printable"
)

const (
	// hintTimeout keeps a cluster that is away from holding back an error about a local file.
	hintTimeout = time.Second
	maxDangling = 10
)

// suggestCluster adds to the error about a missing local input that the cluster has it.
func (s *submission) suggestCluster(ctx context.Context, cause error) error {
	missing, ok := errors.AsType[*fs.PathError](cause)
	if !ok || missing.Op != "input" || !errors.Is(cause, fs.ErrNotExist) && !errors.Is(cause, errNoMatch) {
		return cause
	}
	ctx, cancel := context.WithTimeout(ctx, hintTimeout)
	defer cancel()
	client, err := gfs.Connect(ctx, s.Cluster)
	if err != nil {
		return cause
	}
	defer client.Close()
	there := scheme + path.Join("/", missing.Path)
	if _, err = client.Stat(ctx, there); err != nil {
		for _, err = range client.Glob(ctx, there) {
			break
		}
	}
	if err != nil {
		return cause
	}
	return &fs.PathError{Op: missing.Op, Path: missing.Path, Err: fmt.Errorf("%w on this machine; for the one in the cluster, write %s", missing.Err, there)}
}

func (s *submission) warnOfDangling() {
	links := slices.Compact(slices.Sorted(slices.Values(s.dangling)))
	for _, link := range links[:min(len(links), maxDangling)] {
		fmt.Fprintf(s.Stderr, "warning: %s: skipped, since it is a symbolic link to nothing\n", printable.Line(link))
	}
	if more := len(links) - maxDangling; more > 0 {
		fmt.Fprintf(s.Stderr, "warning: skipped %d more such links\n", more)
	}
}
