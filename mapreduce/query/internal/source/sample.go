package source

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/apache/arrow/go/v15/arrow"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/arrowipc"
	"github.com/gfskit/gfskit/internal/format/parquet"
	"github.com/gfskit/gfskit/internal/format/rowarrow"
	"github.com/gfskit/gfskit/internal/format/rowtext"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	"github.com/gfskit/gfskit/mapreduce/internal/task"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	// A sample has up to sampleFiles, which share sampleBytes of text: half from their starts, and half from their ends.
	sampleFiles, sampleBytes = 32, 2 << 20
	// leastRow is what a shorter row counts for, so that a sample has at most 32,768.
	leastRow = 64
	// maxTail is how far back a file's last record is looked for.
	maxTail = 32 << 20
	// batchBytes is what a record that is a batch counts for.
	batchBytes = 16 << 10
	// packing is about how much smaller records are in their file.
	packing = 8
)

// A sample gathers what some files tell of the columns.
type sample struct {
	ctx   context.Context
	files *files
	csv   mapreduce.CSVOptions
	past  *pb.Checkpoint

	text      rowtext.Inferrer
	stored    value.Schema   // of Parquet and Arrow
	textFirst bool           // so its columns come first
	tables    []search.Input // the files that had columns
	rows      int64
	more      bool // the input has, beyond the sample
	grows     bool // later runs will have other input

	lines, evident bool   // some file has lines; some file is surely a table
	stranger       string // the first CSV file that shares no column with those before it
	warnings       []string
	failure        error // the first
}

// take reads the chosen files, and as many others as the first rows lie in.
func (s *sample) take(chosen []search.Input, rows int64) {
	if len(chosen) == 0 {
		return
	}
	share := sampleBytes / int64(len(chosen))
	s.more = len(chosen) == sampleFiles
	if slices.ContainsFunc(chosen, isSlow) {
		s.more, share = true, sampleBytes/4
		chosen = slices.Delete(chosen, 1, max(len(chosen)-1, 1))
	}
	rows -= s.add(chosen[0], share, rows)
	for _, in := range chosen[1:] {
		s.add(in, share, 0)
	}
	for in, err := range s.files.All() {
		if rows <= 0 || err != nil || s.ctx.Err() != nil || s.lines && !s.evident {
			break
		}
		if in.Name != chosen[0].Name {
			rows -= s.add(in, 0, rows)
		}
	}
}

// isSlow is for bzip2, which gives nothing of a file before it has unpacked 900 kB, and takes long over that.
func isSlow(in search.Input) bool {
	return strings.HasSuffix(in.Name, ".bz2") && !in.IsStream() && in.Info.Size() > sampleBytes/sampleFiles
}

// add reads about some bytes of a file, and at least its first rows. It returns how many rows it met at the start.
func (s *sample) add(in search.Input, bytes, rows int64) int64 {
	file, err := s.files.open(s.ctx, in)
	if err != nil {
		s.fail(err)
		return 0
	}
	defer file.File.Close()
	start := &taster{sample: s, bytes: bytes, wanted: rows}
	if file.Size() > bytes {
		start.bytes /= 2
	}
	result, err := look(s.ctx, file, min(s.startOf(in), file.Size()), start.taste)
	s.warnings = append(s.warnings, result.Warnings...)
	if result.Skipped > 0 {
		s.fail(errors.New(result.BadRecords[0]))
	}
	stopped := errors.Is(err, errEnough) || result.Skipped > task.MaxLookSkips
	if !stopped && err != nil {
		s.fail(err)
	}
	if start.columns {
		s.textFirst = s.textFirst || s.stored == nil
		s.tables = append(s.tables, in)
	}
	s.evident = s.evident || start.sure || start.likely && start.rows >= result.Skipped
	s.more, s.rows = s.more || err != nil, s.rows+start.rows
	if stopped && start.hasTail && file.Size() < unknownSize {
		s.addTail(file, min(bytes/2, start.read), start)
	}
	return start.rows
}

// addTail takes each line of CSV for a row, unless cells at the start had line ends, since it can take much
// reading to be sure that no quote is open. So what seems wrong there is no failure.
func (s *sample) addTail(file task.Look, bytes int64, start *taster) {
	if start.records {
		bytes = (bytes + packing - 1) / packing
	}
	for ; 0 < bytes && bytes <= maxTail; bytes *= 2 {
		offset := max(file.Size()-bytes, 1)
		end := &taster{sample: s, bytes: unknownSize, singleLine: !start.multiLine}
		result, err := look(s.ctx, file, offset, end.taste)
		if end.rows+result.Skipped > 0 || err != nil || offset == 1 {
			return
		}
	}
}

func (s *sample) fail(err error) {
	s.failure, s.warnings = cmp.Or(s.failure, err), append(s.warnings, err.Error())
}

func (s *sample) schema() value.Schema {
	seen := structOf(s.text.Schema())
	s.text.Partial = s.more || s.grows
	inferred := leaveOpen(structOf(s.text.Schema()), seen, structOf(s.stored)).Fields
	if s.textFirst {
		return unite(inferred, s.stored)
	}
	return unite(s.stored, inferred)
}

// leaveOpen takes back the type that was guessed for a field in which only nulls were seen, if other files state one.
func leaveOpen(guessed, seen, stored value.Type) value.Type {
	switch {
	case seen.Kind == value.Null && stored.Kind != value.Null:
		return seen
	case seen.Kind == value.List && stored.Kind == value.List:
		guessed.Elem = new(leaveOpen(*guessed.Elem, *seen.Elem, *stored.Elem))
	}
	for i, f := range seen.Fields {
		stated, _ := value.Schema(stored.Fields).Find([]string{f.Name})
		guessed.Fields[i].Type = leaveOpen(guessed.Fields[i].Type, f.Type, stated)
	}
	return guessed
}

func structOf(fields value.Schema) value.Type { return value.Type{Kind: value.Struct, Fields: fields} }

func unite(a, b value.Schema) value.Schema {
	if a == nil {
		return b
	}
	return value.Unify(structOf(a), structOf(b)).Fields
}

// A taster is the consumer that adds a part of a file to a sample. It stops once it has had both its bytes and the wanted rows.
type taster struct {
	*sample
	bytes, wanted int64
	singleLine    bool

	split split
	top   header
	rows  int64
	read  int64 // the bytes of those

	columns          bool // it has met some
	sure, likely     bool // that the file is a table; the latter unless most rows are bad
	hasTail, records bool
	multiLine        bool
}

func (t *taster) taste(s split) error {
	in := s.inner.Input()
	t.split, t.records = s, in.Kind == format.Records
	t.lines = t.lines || in.Kind.HasLines(false)
	t.hasTail = !s.inner.FedAgain() && in.Compression == "" && (t.records || in.Kind == format.Text && in.Shared(false))
	if in.Kind == format.Arrow {
		if err := t.arrowSchema(); err != nil {
			return err
		}
	}
	csv := t.csv
	csv.SingleLine = csv.SingleLine || t.singleLine
	return s.read(csv, t)
}

// took counts some rows.
func (t *taster) took(rows, bytes int64) error {
	t.rows, t.read, t.bytes = t.rows+rows, t.read+bytes, t.bytes-max(bytes, leastRow)
	if t.bytes <= 0 && t.rows >= t.wanted {
		return errEnough
	}
	return nil
}

func (t *taster) json(line string) error {
	err := t.text.AddJSON(line)
	switch {
	case errors.Is(err, rowtext.ErrBlank):
		return nil
	case err != nil:
		return t.split.BadRecord(err)
	}
	t.columns, t.likely = true, true
	return t.took(1, int64(len(line))+1)
}

func (t *taster) header(h header) {
	known := func(name string) bool { return t.text.Has(name) || t.stored.Index(name) >= 0 }
	if len(t.tables) > 0 && len(h.names) > 0 && !slices.ContainsFunc(h.names, known) {
		t.stranger = cmp.Or(t.stranger, t.split.File)
	}
	t.top, t.columns = h, true
	t.sure, t.likely = h.named, h.likely
	t.text.AddCells(h.names, nil, h.opts)
}

func (t *taster) cells(cells []string) error {
	t.text.AddCells(t.top.names, cells, t.top.opts)
	size := len(cells)
	for _, cell := range cells {
		size += len(cell)
		t.multiLine = t.multiLine || strings.ContainsAny(cell, "\r\n")
	}
	return t.took(1, int64(size))
}

// addStored is for a format that states its types, of which no more need be read.
func (t *taster) addStored(schema value.Schema, rows int64) error {
	t.stored, t.columns, t.sure = unite(t.stored, schema), true, true
	if t.records || t.split.inner.FedAgain() { // the next may differ
		return t.took(rows, batchBytes)
	}
	return t.took(rows, t.bytes)
}

// arrowSchema spares the reading of a first batch, which may be large or absent.
func (t *taster) arrowSchema() error {
	head := t.split.inner.Input().Head
	schema, err := arrowipc.DecodeSchema(head)
	if arrowipc.IsFile(head) {
		whole, cause := t.split.Bytes()
		if cause != nil {
			return cause
		}
		schema, err = arrowipc.FileSchema(whole)
	}
	if err != nil {
		return nil //nolint:nilerr // The reader of batches does better, or says why not.
	}
	return t.addStored(rowarrow.SchemaOf(schema), 0)
}

func (t *taster) batch(batch arrow.Record) error {
	return t.addStored(rowarrow.SchemaOf(batch.Schema()), batch.NumRows())
}

func (t *taster) parquet(file *parquet.File) error {
	schema, err := parquetSchema(file, file.Schema())
	if err == nil {
		err = t.addStored(schema, 0)
	}
	if err == nil {
		_, err = file.Read(parquet.Request{Columns: []parquet.Column{noColumn}}, func(batch arrow.Record) error { return t.took(batch.NumRows(), 0) })
	}
	return err
}
