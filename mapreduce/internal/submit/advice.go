package submit

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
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

// warnOfEmptyJoins takes the files of each argument. Such a job succeeds, with nothing joined.
func (s *submission) warnOfEmptyJoins(found [][]input) {
	hasData := func(in input) bool { return in.info == nil || !in.info.Mode().IsRegular() || in.info.Size() > 0 }
	for i, arg := range s.Inputs {
		if arg.Join != "" && !slices.ContainsFunc(found[i], hasData) {
			fmt.Fprintf(s.Stderr, "warning: %s: it is empty, so it gives the join %q nothing\n", printable.Line(arg.Path), arg.Join)
		}
	}
}

// signatures are how files with those extensions start.
var signatures = map[string]string{".parquet": "PAR1", ".arrow": "ARROW1", ".feather": "ARROW1"}

// warnOfMisnamed looks at a local output, whose name does not choose its format.
func (s *submission) warnOfMisnamed() {
	extension := strings.ToLower(filepath.Ext(s.Output))
	signature, known := signatures[extension]
	if !known {
		return
	}
	file, err := os.Open(s.Output)
	if err != nil {
		return
	}
	defer file.Close()
	if head, err := io.ReadAll(io.LimitReader(file, int64(len(signature)))); err == nil && string(head) != signature {
		fmt.Fprintf(s.Stderr, "warning: %s: it is not a %s file, since the job's Output chooses the format\n", printable.Line(s.Output), extension)
	}
}
