package mrtest

import (
	"context"
	"crypto/sha256"
	"fmt"
	"maps"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A Series is runs into the same outputs, over input that grows. The zero value is ready, and its runs are incremental.
type Series struct {
	// Cumulative makes them cumulative instead.
	Cumulative bool

	read    map[inputFile]string // the content of what earlier runs have read; nil before the first
	outputs map[string]output
	state   *state
}

type inputFile struct{ join, name string }

// Run is the next run. Its Topics have the records that are new. Its files may be only the new
// ones, or all so far: one that an earlier run has read is left out, and is an error if it has changed.
//
// The outputs in the Result hold what all runs have left there, and the Report and the Warnings
// are this run's. A run that fails changes nothing. The program may differ from the last, as after a deployment.
func (s *Series) Run(ctx context.Context, program mapreduce.Program, opts Options) (*Result, error) {
	read := map[inputFile]string{}
	maps.Copy(read, s.read)
	opts, grew, err := leaveOutRead(opts, read)
	if err != nil {
		return nil, err
	}
	b := newBackend(opts)
	b.root, b.state, b.idle = "gfs:/", s.state, s.read != nil && !grew
	maps.Copy(b.outputs, s.outputs)
	result, err := b.run(ctx, program, mapreduce.Options{Output: b.Place(layout.MainOutput), Incremental: !s.Cumulative, Cumulative: s.Cumulative})
	if err != nil {
		return nil, err
	}
	s.read, s.outputs, s.state = read, b.outputs, b.state
	return result, nil
}

// leaveOutRead adds the other files to read. It reports whether the run has any new input.
func leaveOutRead(opts Options, read map[inputFile]string) (_ Options, grew bool, err error) {
	before := len(read)
	unread := func(join string, files Files) Files {
		news := Files{}
		for name, content := range files {
			switch last, known := read[inputFile{join, name}]; {
			case !known:
				read[inputFile{join, name}], news[name] = content, content
			case last != content:
				err = fmt.Errorf("input %s: it has changed since a run read it; give new records a new file, or put them in Topics", name)
			}
		}
		if len(news) == 0 {
			return Files{"": ""} // a run needs a path for each input, even if nothing is new there
		}
		return news
	}
	opts.Inputs, opts.Joins = unread("", opts.Inputs), maps.Clone(opts.Joins)
	for join, files := range opts.Joins {
		opts.Joins[join] = unread(join, files)
	}
	for _, records := range opts.Topics {
		grew = grew || len(records) > 0
	}
	return opts, grew || len(read) > before, err
}

// A state is what a cumulative run leaves for the next.
type state struct {
	recipe *pb.Recipe
	files  []part // one for each partition, in order
	edges  [][]byte
}

// checkRecipe refuses a run of a Series that does not go on as the last one did.
func (b *backend) checkRecipe(req submit.Request) error {
	if req.Cumulative {
		req.Recipe.SideFiles = map[string][]byte{}
		for name, content := range b.opts.SideFiles {
			digest := sha256.Sum256([]byte(content))
			req.Recipe.SideFiles[name] = digest[:]
		}
	}
	if _, ran := b.outputs[layout.MainOutput]; !ran {
		return nil
	}
	var last *pb.Recipe
	if b.state != nil {
		last = b.state.recipe
	}
	if err := checkpoint.CheckRecipe(last, req.Recipe); err != nil {
		return fmt.Errorf("output: %w", err)
	}
	return nil
}

// stageState gives a cumulative job the last state, and with it its partitions.
func (b *backend) stageState(spec *pb.JobSpec) error {
	if b.state == nil {
		return nil
	}
	shuffle, partitions := spec.Shuffles[0], len(b.state.files)
	if shuffle.Partitions != 0 && int(shuffle.Partitions) != partitions {
		return fmt.Errorf("output: %w", checkpoint.Mismatch(fmt.Sprintf("with %d Reducers, not %d", partitions, shuffle.Partitions)))
	}
	shuffle.Partitions = int32(partitions)
	spec.State = &pb.State{Dir: "state"}
	if shuffle.Ordered {
		spec.State.Edges = b.state.edges
	}
	for i, file := range b.state.files {
		b.files[layout.State(spec.State.Dir, i, partitions)] = stored{content: file.content}
	}
	return nil
}
