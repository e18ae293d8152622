package destination

import (
	"context"
	"errors"
	"io/fs"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// A Shape is what an output's first part shows of them all.
type Shape struct {
	HasCheckpoint, HasState bool
	// IsEmpty says that it has nothing but _SUCCESS, not even a hidden file.
	IsEmpty bool

	Part *gfs.FileInfo // nil if it has none

	keys      []string // of the directories above it; "" for one that is no partition
	extension string
}

// maxOthers is how many files ShapeOf looks past, such as a README, for one that is named as a part.
const maxOthers = 100

// ShapeOf looks at one part, so its cost does not grow with the output.
func ShapeOf(ctx context.Context, client *gfs.Client, output string) (Shape, error) {
	shape, others := Shape{IsEmpty: true}, 0
	for info, err := range client.Walk(ctx, output) {
		if err != nil {
			return shape, err
		}
		names := namesBelow(output, info)
		shape.IsEmpty = shape.IsEmpty && (len(names) == 0 || info.Path() == layout.Success(output))
		if info.IsDir() || slices.ContainsFunc(names, format.Hidden) {
			continue
		}
		shape = Shape{Part: info, keys: keysOf(names[:len(names)-1]), extension: format.Extension(info.Name())}
		if others++; strings.HasPrefix(info.Name(), "part-") || others == maxOthers {
			break
		}
	}
	for info, err := range client.List(ctx, layout.Checkpoint(output)) {
		if errors.Is(err, fs.ErrNotExist) {
			break
		} else if err != nil {
			return shape, err
		}
		shape.HasCheckpoint, shape.HasState = true, shape.HasState || layout.IsState(info.Name())
	}
	return shape, nil
}

func keysOf(dirs []string) (keys []string) {
	for _, name := range dirs {
		key, _, isPartition := strings.Cut(name, "=")
		if !isPartition {
			key = ""
		}
		keys = append(keys, key)
	}
	return keys
}

// Admit refuses parts of another format, or in other partitions. No tool could read them together with the old ones.
func (s Shape) Admit(keys []string, extension string) error {
	switch extension = format.Extension("part" + extension); {
	case s.Part == nil:
	case !slices.Equal(s.keys, keys):
		return fault.Errorf(fault.Invalid, "it has parts such as gfs:%s, but the job writes %s; choose another directory", s.Part.Path(), describeKeys(keys))
	case s.extension != "" && extension != "" && s.extension != extension:
		return fault.Errorf(fault.Invalid, "it has parts such as %s, but the job writes %s files; choose another directory", s.Part.Name(), extension)
	}
	return nil
}

func describeKeys(keys []string) string {
	if len(keys) == 0 {
		return "no partitions"
	}
	return "partitions by " + strings.Join(keys, " and ")
}
