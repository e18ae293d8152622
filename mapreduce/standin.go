package mapreduce

import (
	"cmp"
	"maps"

	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// A standIn is the backend of package mrtest. It has room for any output, so a test need not name them.
type standIn interface {
	// Place returns a path for an output, given its name in package layout.
	Place(output string) string
}

// placeOutputs gives a path to each of a job's outputs that needs one and has none, if the backend is a standIn.
func (d *Driver) placeOutputs(job Program, opts *Options) {
	backend, ok := d.backend.(standIn)
	if !ok {
		return
	}
	p, err := job.plan()
	if err != nil {
		return // newRequest reports it
	}
	if len(p.outputs[0].keys) > 0 && !opts.step {
		opts.Output = cmp.Or(opts.Output, backend.Place(layout.MainOutput))
	}
	paths := map[string]string{}
	for _, side := range p.outputs[1:] {
		paths[side.name] = backend.Place(layout.SideOutput(side.name))
	}
	maps.Copy(paths, opts.SideOutputs)
	opts.SideOutputs = paths
}
