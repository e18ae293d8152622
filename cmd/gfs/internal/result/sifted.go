package result

import (
	"fmt"
	"io"

	"github.com/gfskit/gfskit/mapreduce"
)

// A siftedOutput adds grep's lines to a table of CSV or TSV. The rows of a file that is named for the format stay as they are,
// beneath its header, and any other line becomes one cell. So how a line is written depends on no other file, and on no other run.
type siftedOutput struct {
	spec  Spec
	cells mapreduce.Output[string]
	now   source // the file that is being read
}

type source struct {
	file, header string
	kept         bool
}

func (o *siftedOutput) Extension() string { return o.spec.Name.extension() }

func (o *siftedOutput) Keeps(file string) bool {
	o.now = source{file, lineColumn, Of(file) == o.spec.Name}
	return o.now.kept
}

func (o *siftedOutput) SetHeader(header string) { o.now.header = header }

func (o *siftedOutput) NewWriter(t *mapreduce.Task, w io.Writer) (mapreduce.Writer[string], error) {
	return &siftedWriter{siftedOutput: o, task: t, w: w}, nil
}

type siftedWriter struct {
	*siftedOutput
	task *mapreduce.Task
	w    io.Writer

	lines       mapreduce.Writer[string] // nil until the first line has come
	first, last source                   // of the lines so far
}

func (w *siftedWriter) Write(line string) error {
	switch now := w.now; {
	case w.lines == nil:
		if err := w.start(); err != nil {
			return err
		}
	case now != w.last && (now.kept != w.first.kept || !sameHeading(now.header, w.first.header)):
		return mapreduce.Permanent(fmt.Errorf("its lines would have the header %.200q, but those of %s have %.200q; "+
			"a table needs the same columns in every part, so choose inputs of one kind, or --format text", now.header, w.first.file, w.first.header))
	}
	w.last = w.now
	return w.lines.Write(line)
}

func (w *siftedWriter) start() (err error) {
	w.first = w.now
	output := w.cells
	if w.first.kept {
		output = mapreduce.WriteLines()
	}
	w.lines, err = output.NewWriter(w.task, w.w)
	if err != nil || w.first.header == "" {
		return err
	}
	err = w.spec.checkHeading(w.first.header)
	if err != nil || !w.first.kept { // cells has written its own header
		return err
	}
	return w.lines.Write(w.first.header)
}

func (w *siftedWriter) Close() error {
	if w.lines == nil {
		return nil
	}
	return w.lines.Close()
}
