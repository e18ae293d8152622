package mrtest

import (
	"cmp"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/schedule"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// addInputs stores the test's files, and gives a run their paths.
func (b *backend) addInputs(opts *mapreduce.Options) error {
	opts.Inputs, opts.Joins, opts.SideFiles = b.add("", b.opts.Inputs), map[string][]string{}, map[string]string{}
	for _, name := range slices.Sorted(maps.Keys(b.opts.Topics)) {
		content, err := recordFile(b.opts.Topics[name])
		if err != nil {
			return fmt.Errorf("topic %s: %w", name, err)
		}
		path := b.root + "topic/" + name
		b.files[path] = stored{name, content, opts.Incremental || opts.Cumulative}
		opts.Inputs = append(opts.Inputs, path)
	}
	for name, files := range b.opts.Joins {
		opts.Joins[name] = b.add("join/"+name+"/", files)
	}
	for name, content := range b.opts.SideFiles {
		opts.SideFiles[name] = b.add("side/", Files{name: content})[0]
	}
	return nil
}

// add stores files under a prefix, since those with different roles may share a name.
func (b *backend) add(prefix string, files Files) (paths []string) {
	for _, name := range slices.Sorted(maps.Keys(files)) {
		path := b.root + prefix + name
		paths = append(paths, path)
		b.files[path] = stored{name: name, content: files[name]}
	}
	return paths
}

func recordFile(records []string) (string, error) {
	var content strings.Builder
	w := recordio.NewWriter(&content, recordio.WriterConfig{})
	for _, record := range records {
		// A block for each, so that SplitBytes can part them.
		if err := cmp.Or(w.Add([]byte(record)), w.Flush()); err != nil {
			return "", err
		}
	}
	return content.String(), nil
}

// stage completes the job's description, and divides its input.
func (b *backend) stage(req submit.Request) (splits []schedule.Split, err error) {
	spec := req.Spec
	if err := b.stageState(spec); err != nil {
		return nil, err
	}
	for _, shuffle := range spec.Shuffles {
		shuffle.Partitions = cmp.Or(shuffle.Partitions, 1)
	}
	spec.Program.SideFiles = map[string]string{}
	for name, path := range req.SideFiles {
		if filepath.IsAbs(path) { // a local file, as a sequence makes of a result; find reports one that cannot be read
			if content, err := os.ReadFile(path); err == nil {
				b.files[path] = stored{name: name, content: string(content)}
			}
		}
		found, err := b.find(path)
		if err != nil {
			return nil, err
		}
		if len(found) != 1 {
			return nil, fmt.Errorf("side file %s: it must be one file, not %d", path, len(found))
		}
		spec.Program.SideFiles[name] = found[0]
	}
	for _, arg := range req.Inputs {
		found, err := b.find(arg.Path)
		if err != nil {
			return nil, err
		}
		_, intermediate := b.results[arg.Path]
		for _, path := range found {
			input := &pb.InputFile{
				Path: path, Name: b.files[path].name, Explicit: !b.opts.InDirectory && !intermediate,
				Join: arg.Join, Index: int32(len(spec.Inputs)), Intermediate: intermediate, Resumes: b.files[path].resumes,
			}
			spec.Inputs = append(spec.Inputs, input)
			splits = append(splits, b.divide(input)...)
		}
	}
	return splits, nil
}

func (b *backend) find(path string) ([]string, error) {
	if parts, ok := b.results[path]; ok {
		return parts, nil
	}
	if _, ok := b.files[path]; !ok {
		return nil, &fs.PathError{Op: "input", Path: path, Err: fs.ErrNotExist}
	}
	return []string{path}, nil
}

func (b *backend) divide(input *pb.InputFile) (splits []schedule.Split) {
	size := int64(len(b.files[input.Path].content))
	step := cmp.Or(max(b.opts.SplitBytes, 0), size)
	for offset := int64(0); offset < size; offset += step {
		segment := &pb.Segment{File: input, Offset: offset, Length: min(step, size-offset), FileLength: size}
		splits = append(splits, schedule.Split{Segments: []*pb.Segment{segment}})
	}
	return splits
}
