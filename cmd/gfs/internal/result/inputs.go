package result

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format"
)

var errOtherFormat = errors.New("a file has another format")

// HasAll reports whether the names of a job's inputs, or else of the files in
// them, say that their lines are in the format already.
func (n Name) HasAll(ctx context.Context, inputs []string, cluster gfs.Config) (bool, error) {
	if n == Text || n.Binary() {
		return false, nil
	}
	var client *gfs.Client
	for _, input := range inputs {
		var err error
		switch pattern, inCluster := strings.CutPrefix(input, "gfs:"); {
		case Of(input) == n:
		case input == "-":
			return false, nil
		case !inCluster:
			err = n.checkLocal(path.Clean(strings.TrimPrefix(input, "file:")))
		default:
			if client == nil {
				if client, err = gfs.Connect(ctx, cluster); err != nil {
					return false, err
				}
				defer client.Close()
			}
			err = n.checkFiles(client.FS(ctx), path.Clean("./"+pattern))
		}
		if errors.Is(err, errOtherFormat) {
			return false, nil
		} else if err != nil {
			return false, fmt.Errorf("input %s: %w", input, err)
		}
	}
	return true, nil
}

func (n Name) checkLocal(pattern string) error {
	info, err := os.Stat(pattern)
	switch {
	case err != nil:
		base, rest := doublestar.SplitPattern(pattern)
		return n.checkFiles(os.DirFS(base), rest)
	case info.IsDir():
		return n.checkFiles(os.DirFS(pattern), ".")
	}
	return errOtherFormat
}

// checkFiles leaves it to the job to report a pattern that is malformed or matches nothing.
func (n Name) checkFiles(files fs.FS, pattern string) error {
	matches, err := doublestar.Glob(files, pattern, doublestar.WithFailOnIOErrors())
	if errors.Is(err, doublestar.ErrBadPattern) {
		return errOtherFormat
	}
	for i := 0; err == nil && i < len(matches); i++ {
		err = fs.WalkDir(files, matches[i], func(file string, entry fs.DirEntry, err error) error {
			switch hidden := file != pattern && format.Hidden(path.Base(file)); {
			case err != nil:
				return err
			case hidden && entry.IsDir():
				return fs.SkipDir
			case hidden || entry.IsDir() || Of(file) == n || givesNoLines(files, file):
				return nil
			}
			return errOtherFormat
		})
	}
	return err
}

// givesNoLines reports whether a file that a job finds is empty, a link to nothing, or a document that it skips.
func givesNoLines(files fs.FS, name string) bool {
	info, err := fs.Stat(files, name)
	if err != nil || !info.Mode().IsRegular() {
		return errors.Is(err, fs.ErrNotExist)
	}
	file, err := files.Open(name)
	if err != nil {
		return false
	}
	defer file.Close()
	random, ok := file.(io.ReaderAt)
	if !ok {
		return false
	}
	input, err := format.Detect(format.FileOf(random, info.Size()), format.Hints{Name: name})
	return err == nil && (len(input.Head) == 0 || !input.Kind.HasLines(true))
}
