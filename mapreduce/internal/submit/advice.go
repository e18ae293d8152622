package submit

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/printable"
)

const (
	// hintTimeout keeps a cluster that is away from holding back an error about a local file.
	hintTimeout  = time.Second
	maxOmissions = 10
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

// omissions say why each file or directory that was found is left out.
type omissions map[string]string

// bookkeeping matches the names that programs put beside their output, and those that a topic has beside its segments.
var bookkeeping = regexp.MustCompile(`^_(SUCCESS|temporary|logs|(common_|spark_)?metadata|delta_log|(started|committed)_.*|producers|consumers|_MACOSX|_pycache__)$`)

// noteHidden is silent about what programs leave, such as _SUCCESS and .git.
func (o omissions) noteHidden(file string) {
	switch name := filepath.Base(file); {
	case format.OfficeLock(name):
		o[file] = "it is the lock of an open document"
	case strings.HasPrefix(name, "_") && !bookkeeping.MatchString(name):
		o[file] = "its name starts with _; to read it, give its own path"
	}
}

// forget drops what is read after all: an argument, or a file that another has led to.
func (o omissions) forget(read []input) {
	if len(o) == 0 {
		return
	}
	here, _ := os.Getwd() // without it, only names that are spelled alike match
	absolute := func(name string) string {
		if inCluster(name) || filepath.IsAbs(name) {
			return filepath.Clean(name)
		}
		return filepath.Join(here, name)
	}
	reached := map[string]bool{}
	for _, in := range read {
		reached[absolute(in.name)], reached[absolute(in.arg.Path)] = true, true
	}
	maps.DeleteFunc(o, func(name, _ string) bool { return reached[absolute(name)] })
}

func (o omissions) warn(w io.Writer) {
	files := slices.Sorted(maps.Keys(o))
	for _, file := range files[:min(len(files), maxOmissions)] {
		fmt.Fprintf(w, "warning: %s: skipped, since %s\n", printable.Line(file), o[file])
	}
	if more := len(files) - maxOmissions; more > 0 {
		fmt.Fprintf(w, "warning: skipped %d more files\n", more)
	}
}

// warnOfEmptyJoins takes the files of each argument. A join with an empty side succeeds, with nothing joined.
func (s *submission) warnOfEmptyJoins(found [][]input) {
	if !slices.ContainsFunc(s.Inputs, func(arg Arg) bool { return arg.Join != "" }) {
		return
	}
	hasData := func(in input) bool { return in.info == nil || !in.info.Mode().IsRegular() || in.info.Size() > 0 }
	for i, arg := range s.Inputs {
		if !slices.ContainsFunc(found[i], func(in input) bool { return slices.ContainsFunc(in.files(), hasData) }) {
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
