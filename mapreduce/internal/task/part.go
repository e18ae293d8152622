package task

import (
	"bufio"
	"io"
	"path"
	"slices"

	"github.com/gfskit/gfskit/internal/format/compress"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// Output returns the output of that name in package layout, or nil if the job has none.
// A job that lists no outputs has only a main one, whose part is the attempt's one file.
func (a *Attempt) Output(name string) *pb.Output {
	if len(a.Program.Outputs) == 0 && name == layout.MainOutput {
		return &pb.Output{Name: name, Numbered: true, Compression: a.Program.Compression, FormatCompression: a.Program.FormatCompression}
	}
	i := slices.IndexFunc(a.Program.Outputs, func(output *pb.Output) bool { return output.Name == name })
	if i < 0 {
		return nil
	}
	return a.Program.Outputs[i]
}

// InputName returns that of the file that is being read, or "".
func (a *Attempt) InputName() string { return a.at.File.GetName() }

// MustWrite reports whether the attempt has to write a part to an output even if it has no records for it.
func (a *Attempt) MustWrite(output *pb.Output) bool {
	return output.Numbered || output.OneFile && a.Shuffle == nil && a.Index == 0
}

// A Part is a file of an output, while it is written. It is buffered, and compresses if the output does.
type Part struct {
	*bufio.Writer
	// Dir is its directory within the output.
	Dir string

	packer io.WriteCloser
	draft  Draft
}

// NewPart starts the attempt's next part in a directory of an output, which is "" for the
// output itself. Every part must be closed before the attempt ends, unless that fails.
// Its bytes go to the store as they come, which holds up to 32 MiB of them; see [Uploader].
func (a *Attempt) NewPart(output *pb.Output, dir string) (*Part, error) {
	draft, err := a.create(output.Name, a.partPath(output, dir))
	if err != nil {
		return nil, err
	}
	return newPart(output, dir, draft)
}

func newPart(output *pb.Output, dir string, draft Draft) (*Part, error) {
	packer, err := compress.NewWriter(draft, output.Compression)
	if err != nil {
		return nil, err
	}
	return &Part{bufio.NewWriterSize(packer, 64<<10), dir, packer, draft}, nil
}

// HasPart reports whether the attempt has started one in a directory of an output.
func (a *Attempt) HasPart(output *pb.Output, dir string) bool {
	return a.pieces[path.Join(output.Name, dir)] > 0
}

func (a *Attempt) partPath(output *pb.Output, dir string) string {
	if len(a.Program.Outputs) == 0 {
		return a.OutputPath
	}
	dir = path.Join(output.Name, dir)
	if output.Numbered {
		return layout.Part(path.Join(a.OutputPath, dir), int(a.Index)) + output.Suffix
	}
	piece := a.pieces[dir]
	a.pieces[dir]++
	return path.Join(a.OutputPath, dir, layout.PartName(a.Program.PartPrefix, int(a.Stage), int(a.Index), piece)+output.Suffix)
}

// create starts a file that counts with an output, and that is given up unless it is closed before the attempt ends.
func (a *Attempt) create(output, name string) (Draft, error) {
	draft, err := a.store.Create(a.ctx, name)
	if err != nil {
		return nil, err
	}
	if len(a.Program.Outputs) > 0 {
		a.result.Files[output]++
	}
	return a.track(draft), nil
}

// track aborts a draft when the attempt ends, unless it has been closed.
func (a *Attempt) track(draft Draft) Draft {
	open := &openDraft{draft, a}
	a.drafts[open] = true
	return open
}

type openDraft struct {
	Draft
	attempt *Attempt
}

func (d *openDraft) Close() error {
	err := d.Draft.Close()
	if err == nil {
		delete(d.attempt.drafts, d)
	}
	return err
}

// Close ends the part.
func (p *Part) Close() error {
	if err := p.Flush(); err != nil {
		return err
	}
	if err := p.packer.Close(); err != nil {
		return err
	}
	return p.draft.Close()
}
