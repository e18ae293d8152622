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
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
)

// hintTimeout keeps a cluster that is away from holding back an error about a local file.
const hintTimeout = time.Second

// suggestCluster adds to the error about a missing local input that the cluster has it.
func (s *submission) suggestCluster(ctx context.Context, cause error) error {
	missing, ok := errors.AsType[*fs.PathError](cause)
	if !ok || missing.Op != "input" || !errors.Is(cause, fs.ErrNotExist) && !errors.Is(cause, search.ErrNoMatch) {
		return cause
	}
	ctx, cancel := context.WithTimeout(ctx, hintTimeout)
	defer cancel()
	client, err := gfs.Connect(ctx, s.Cluster)
	if err != nil {
		return cause
	}
	defer client.Close()
	there := search.Scheme + path.Join("/", missing.Path)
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

// warnOfMisnamed looks at a local output, whose name does not choose its format.
func (s *submission) warnOfMisnamed(output string) {
	file, err := os.Open(output)
	if err != nil {
		return
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil || info.IsDir() {
		return
	}
	input, err := format.Detect(format.FileOf(file, info.Size()), format.Hints{})
	if extension := strings.ToLower(filepath.Ext(output)); err == nil && belies(input, extension) {
		fmt.Fprintf(s.Stderr, "warning: %s: it is not a %s file, since the job's Output chooses the format\n", printable.Line(output), extension)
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
