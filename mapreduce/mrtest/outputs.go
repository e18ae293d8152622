package mrtest

import (
	"fmt"
	"io"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/mapreduce/internal/commit"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/mapreduce/internal/schedule"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// committed is what a cluster would keep from one run to the next.
type committed struct {
	root    string            // starts every path; "gfs:/" in a Series
	outputs map[string]output // by their names in package layout
	state   *state            // nil but after a cumulative run
	idle    bool              // the run has nothing new
}

type output struct {
	submit.Output
	parts []part // the oldest first
	stage string // as in commit.StageAttribute
}

type part struct {
	path, content string
	partition     string // its directory within the output
	stage         int
}

// stateFiles takes the place of an output's name for the files of a cumulative job's state.
const stateFiles = "_state"

// written returns the parts of the attempts that count, by output, in the order of their tasks.
func (b *backend) written(job *schedule.Job, program *pb.Program) map[string][]part {
	parts := map[string][]part{}
	if len(program.Outputs) == 0 {
		for _, name := range job.Outputs() {
			parts[layout.MainOutput] = append(parts[layout.MainOutput], part{path: name, content: b.files[name].content})
		}
		return parts
	}
	names := slices.Sorted(maps.Keys(b.files))
	for _, tree := range job.Trees() {
		for _, name := range names {
			within, ok := strings.CutPrefix(name, tree.Path+"/")
			if !ok {
				continue
			}
			output, within, _ := strings.Cut(within, "/")
			if layout.IsState(path.Base(within)) {
				output = stateFiles
			}
			parts[output] = append(parts[output], part{name, b.files[name].content, path.Dir(within), tree.Stage})
		}
	}
	return parts
}

func (c *committed) commitMain(req submit.Request, parts []part) {
	if req.Incremental {
		parts = slices.Concat(c.outputs[layout.MainOutput].parts, parts)
	}
	c.outputs[layout.MainOutput] = output{Output: req.Outputs[0], parts: parts}
}

// commitSides adds to the side outputs and the bad records, but replaces what a cumulative job writes after its first Map.
func (c *committed) commitSides(req submit.Request, written map[string][]part) (err error) {
	for i, described := range req.Spec.Program.Outputs {
		if i == 0 {
			continue
		}
		o, parts, mode := c.outputs[described.Name], written[described.Name], described.Mode
		if mode == pb.Output_MODE_BY_STAGE {
			first := slices.ContainsFunc(parts, func(p part) bool { return p.stage == 0 })
			later := slices.ContainsFunc(parts, func(p part) bool { return p.stage > 0 })
			if mode, o.stage, err = commit.ByStage(o.stage, first, later); err != nil {
				return fmt.Errorf("%s: %w", req.Outputs[i].Role, err)
			}
		}
		if mode != pb.Output_MODE_OVERWRITE {
			parts = slices.Concat(o.parts, parts)
		}
		c.outputs[described.Name] = output{req.Outputs[i], parts, o.stage}
	}
	return nil
}

func (c *committed) showMain(result *Result, stdout io.Writer) (err error) {
	main := c.outputs[layout.MainOutput]
	result.Parts, result.Partitions = nil, Files{}
	for _, p := range main.parts {
		result.Parts = append(result.Parts, p.content)
	}
	if len(main.Keys) == 0 {
		return writeOne(stdout, main.Output, main.parts)
	}
	return main.show("", result.Partitions)
}

func (c *committed) showSides(result *Result) error {
	bad := Files{}
	for name, o := range c.outputs {
		var err error
		if side, ok := strings.CutPrefix(name, layout.SideOutput("")); ok {
			err = o.show(side, result.SideOutputs)
		} else if name == layout.BadRecords {
			err = o.show(name, bad)
		}
		if err != nil {
			return err
		}
	}
	result.BadRecords = bad[layout.BadRecords]
	return nil
}

// show adds the output to files, uncompressed: as one file with the name, or as one for each partition below it.
func (o output) show(name string, files Files) error {
	o.Compression = ""
	groups := map[string][]part{name: o.parts}
	if len(o.Keys) > 0 {
		clear(groups)
		for _, p := range o.parts {
			file := path.Join(name, p.partition, "part"+o.Extension)
			groups[file] = append(groups[file], p)
		}
	}
	for file, parts := range groups {
		var content strings.Builder
		if err := writeOne(&content, o.Output, parts); err != nil {
			return err
		}
		files[file] = content.String()
	}
	return nil
}

func writeOne(w io.Writer, o submit.Output, parts []part) error {
	return o.WriteOne(w, len(parts), func(i int) (submit.Part, error) { return file(parts[i].content), nil })
}
