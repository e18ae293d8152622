package compact

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// maxTasks bounds those of a round. Beyond it, a task makes several merges.
const maxTasks = 64

// A group is the parts that become one. Every attempt at it gives that the same name.
type group struct {
	Number int
	// Time starts the name. It is the last source's if that has one, so that the part sorts before those that came later.
	Time    time.Time
	Recipe  recipe
	Sources []source
	// Empty has the paths of the sources that are only to be removed.
	Empty map[string]bool
}

// A source is a part as the survey saw it.
type source struct {
	Path           string
	ID             uint64
	Size, Modified int64
}

func sourceOf(info *gfs.FileInfo) source {
	return source{info.Path(), info.ID(), info.Size(), info.ModTime().UnixNano()}
}

func newGroup(number int, how recipe, parts []*part) group {
	g := group{Number: number, Recipe: how, Empty: map[string]bool{}}
	for _, p := range parts {
		g.Sources = append(g.Sources, sourceOf(p.info))
		if p.shape.empty {
			g.Empty[p.info.Path()] = true
		}
		if written := timeOf(p.info.Name()); written.After(g.Time) {
			g.Time = written
		}
	}
	return g
}

// timeOf returns the time in a name that starts with a [layout.PartPrefix], or else zero.
func timeOf(name string) time.Time {
	const seconds = "part-20060102T150405"
	if layout.WriterOf(name) == "" {
		return time.Time{}
	}
	at, _ := time.Parse(seconds+".000", name[:len(seconds)]+"."+name[len(seconds):][:3])
	return at
}

// An outcome says what became of a group. It has neither a Part nor anything Left if another commit took a source away.
type outcome struct {
	Group   int
	Part    string
	Bytes   int64
	Sources []string
	Left    map[string]string
	// Unfit has those that were left for their content.
	Unfit []string
}

// job has the groups as its input, and their outcomes as its output. The merges commit by themselves.
var job = &mapreduce.Job[json.RawMessage, int, []byte, outcome]{
	Name:  "compact",
	Input: mapreduce.ReadJSONLines[json.RawMessage](),
	Map: func(_ *mapreduce.Task, encoded json.RawMessage, emit func(int, []byte)) error {
		var g group
		err := json.Unmarshal(encoded, &g)
		emit(g.Number, encoded)
		return err
	},
	Partition: func(number, tasks int) int { return number % tasks },
	Reduce:    mergeGroup,
	Output:    mapreduce.WriteJSONLines[outcome](),
}

func mergeGroup(t *mapreduce.Task, _ int, groups iter.Seq[[]byte], emit func(outcome)) error {
	ctx := context.Background() // the worker stops an attempt by killing its process
	client, err := gfs.Connect(ctx, gfs.Config{})
	if err != nil {
		return err
	}
	defer client.Close()
	for encoded := range groups {
		var g group
		if err := json.Unmarshal(encoded, &g); err != nil {
			return err
		}
		m := newMerge(client, g, t.Info(), resources{t.Memory(), t.TempDir, func(n int) { t.Count("bytes_written", int64(n)) }})
		result, err := m.run(ctx)
		if err != nil {
			return fmt.Errorf("merge gfs:%s and the parts after it: %w", g.Sources[0].Path, err)
		}
		emit(result)
	}
	return nil
}

func runJob(ctx context.Context, groups []group, opts Options) (outcomes []outcome, _ *mapreduce.Report, _ error) {
	var in, out bytes.Buffer
	now := time.Now()
	for _, g := range groups {
		if g.Time.IsZero() {
			g.Time = now
		}
		if err := json.NewEncoder(&in).Encode(g); err != nil {
			return nil, nil, err
		}
	}
	report, err := mapreduce.Run(ctx, job, mapreduce.Options{
		Inputs: []string{"-"}, Stdin: &in, Stdout: &out, Stderr: opts.Stderr, Cluster: opts.Cluster, Reducers: min(len(groups), maxTasks),
		TaskMemory: opts.TaskMemory, TaskMemoryLimit: opts.TaskMemoryLimit, TaskTimeout: opts.TaskTimeout,
	})
	if err != nil {
		return nil, nil, err
	}
	outcomes = make([]outcome, len(groups))
	decoder := json.NewDecoder(&out)
	for i := range outcomes {
		if err := decoder.Decode(&outcomes[i]); err != nil {
			return nil, nil, fmt.Errorf("cannot read what the job did: %w", err)
		}
	}
	return outcomes, report, nil
}
