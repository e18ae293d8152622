package submit

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/printable"
)

// hintTimeout keeps a cluster that is away from holding back an error about a local file.
const hintTimeout = time.Second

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

// warnOfEmptyJoins takes the files of each argument. A join with an empty side succeeds, with nothing joined.
func (s *submission) warnOfEmptyJoins(found [][]input) {
	if !slices.ContainsFunc(s.Inputs, func(arg Arg) bool { return arg.Join != "" }) {
		return
	}
	for i, arg := range s.Inputs {
		if !slices.ContainsFunc(found[i], input.hasData) {
			fmt.Fprintf(s.Stderr, "warning: %s: it is empty, so it gives the join nothing\n", printable.Line(arg.Path))
		}
	}
}

// warnOfMisnamed looks at a local output, whose name does not choose its format.
func (s *submission) warnOfMisnamed() {
	file, err := os.Open(s.Output)
	if err != nil {
		return
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return
	}
	input, err := format.Detect(format.FileOf(file, info.Size()), format.Hints{})
	if extension := strings.ToLower(filepath.Ext(s.Output)); err == nil && belies(input, extension) {
		fmt.Fprintf(s.Stderr, "warning: %s: it is not a %s file, since the job's Output chooses the format\n", printable.Line(s.Output), extension)
	}
}

func belies(input *format.Input, extension string) bool {
	hasText := input.Kind == format.Text || input.Kind == format.Binary
	switch extension {
	case ".parquet":
		return input.Kind != format.Parquet || input.Compression != ""
	case ".arrow", ".feather":
		return input.Kind != format.Arrow || input.Compression != ""
	case ".jsonl", ".ndjson":
		line, _, whole := bytes.Cut(input.Head, []byte("\n"))
		return whole && !json.Valid(line) || !hasText
	case ".csv", ".tsv", ".txt":
		return !hasText
	}
	return false
}
