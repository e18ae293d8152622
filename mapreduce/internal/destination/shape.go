package destination

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// A Shape is what an output's first part shows of them all.
type Shape struct {
	HasParts, HasCheckpoint, HasState bool

	part      string
	keys      []string // of the directories above it; "" for one that is no partition
	extension string
}

// ShapeOf looks at one part, so its cost does not grow with the output.
func ShapeOf(ctx context.Context, client *gfs.Client, output string) (shape Shape, _ error) {
	for info, err := range client.Walk(ctx, output) {
		if err != nil {
			return shape, err
		}
		names := strings.Split(strings.TrimPrefix(info.Path(), output), "/")[1:]
		if info.IsDir() || slices.ContainsFunc(names, format.Hidden) {
			continue
		}
		shape = Shape{HasParts: true, part: info.Path(), extension: format.Extension(info.Name())}
		for _, name := range names[:len(names)-1] {
			key, _, isPartition := strings.Cut(name, "=")
			if !isPartition {
				key = ""
			}
			shape.keys = append(shape.keys, key)
		}
		break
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

// Admit refuses parts of another format, or in other partitions. No tool could read them together with the old ones.
func (s Shape) Admit(keys []string, extension string) error {
	switch extension = format.Extension("part" + extension); {
	case !slices.Equal(s.keys, keys):
		return fault.Errorf(fault.Invalid, "it has parts such as gfs:%s, but the job writes %s; choose another directory", s.part, describeKeys(keys))
	case s.extension != "" && extension != "" && s.extension != extension:
		return fault.Errorf(fault.Invalid, "it has parts such as %s, but the job writes %s files; choose another directory", path.Base(s.part), extension)
	}
	return nil
}

func describeKeys(keys []string) string {
	if len(keys) == 0 {
		return "no partitions"
	}
	return "partitions by " + strings.Join(keys, " and ")
}
