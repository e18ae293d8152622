package mapreduce_test

import (
	"bytes"
	"compress/gzip"
	"encoding/binary"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"iter"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding/unicode"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

// table is a format from outside the package. It reads CSV under a title and a
// header, and writes a line for each row between a header and a footer.
type table struct{}

func (table) Read(t *mapreduce.Task, s *mapreduce.Split, yield func([]string) error) error {
	if s.Start > 0 {
		return nil // a quoted newline hides where rows start
	}
	rows := csv.NewReader(s.Text())
	rows.FieldsPerRecord = -1
	for inBody := false; ; {
		row, err := rows.Read()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		line, _ := rows.FieldPos(0)
		switch s.AtLine(int64(line)); {
		case !inBody && len(row) == 1:
			t.Warn("passed over the title")
		case !inBody:
			inBody = true
		case len(row) != 2:
			err = s.BadRecord(errors.New("a row needs 2 fields"))
		default:
			err = yield(row)
		}
		if err != nil {
			return err
		}
	}
}

const header, footer = "begin\n", "end\n"

type tableWriter struct{ io.Writer }

func (table) NewWriter(_ *mapreduce.Task, w io.Writer) (mapreduce.Writer[[]string], error) {
	_, err := io.WriteString(w, header)
	return tableWriter{w}, err
}

func (w tableWriter) Write(row []string) error {
	_, err := fmt.Fprintf(w.Writer, "%q\n", row)
	return err
}

func (w tableWriter) Close() error {
	_, err := io.WriteString(w.Writer, footer)
	return err
}

func (table) Concat(w io.Writer, parts iter.Seq2[*io.SectionReader, error]) error {
	if _, err := io.WriteString(w, header); err != nil {
		return err
	}
	for part, err := range parts {
		if err == nil {
			_, err = io.Copy(w, io.NewSectionReader(part, int64(len(header)), part.Size()-int64(len(header+footer))))
		}
		if err != nil {
			return err
		}
	}
	return tableWriter{w}.Close()
}

func pass[T any](_ *mapreduce.Task, record T, emit func(T)) error {
	emit(record)
	return nil
}

var copyTable = &mapreduce.MapJob[[]string, []string]{Name: "table", Input: table{}, Map: pass[[]string], Output: table{}}

func gzipped(t *testing.T, s string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	_, err := io.WriteString(w, s)
	must(t, errors.Join(err, w.Close()))
	return b.String()
}

func try(t *testing.T, program mapreduce.Program, opts mrtest.Options) *mrtest.Result {
	t.Helper()
	result, err := mrtest.Run(t.Context(), program, opts)
	must(t, err)
	return result
}

func file(content string) mrtest.Options { return mrtest.Options{Inputs: mrtest.Files{"in": content}} }

func TestOwnFormatGetsDecodedText(t *testing.T) {
	const clean = "Title\nname,note\nzoë,\"a\nb\"\nbo,c\n"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(clean, "\n", "\r\n"))
	must(t, err)
	for name, content := range map[string]string{
		"clean": clean, "UTF-16": utf16, "gzip": gzipped(t, utf16), "CR": strings.ReplaceAll(clean, "\n", "\r"),
		"records": strings.Join(encode(t, 1, "Title", "name,note", "zoë,\"a\nb\"", "bo,c"), ""),
	} {
		got := try(t, copyTable, mrtest.Options{Inputs: mrtest.Files{"in": content}, SplitBytes: 9})
		if got.Output != header+`["zoë" "a\nb"]`+"\n"+`["bo" "c"]`+"\n"+footer || !slices.Equal(got.Warnings, []string{"in: passed over the title"}) {
			t.Errorf("%s: %+v", name, got)
		}
	}
	// Most of the text is left unread.
	_, err = mrtest.Run(t.Context(), copyTable, file(clean+"short\n"+strings.Repeat("a,b\n", 50_000)))
	expectError(t, err, "in, line 6: a row needs 2 fields")
	_, err = mrtest.Run(t.Context(), copyTable, file("%PDF-1.7"))
	expectError(t, err, "in: it is a PDF")
}

// words is a binary format with random access: a magic word, then numbers of 4 bytes.
type words struct{}

func (words) Read(_ *mapreduce.Task, s *mapreduce.Split, yield func(uint32) error) error {
	if head, err := s.Head(); err != nil {
		return err
	} else if !bytes.HasPrefix(head, []byte("WORD")) {
		return s.WrongFormat("it has no words")
	}
	whole, err := s.Bytes()
	for offset := max((s.Start+3)/4*4, 4); err == nil && offset < min(s.End, whole.Size()); offset += 4 {
		var word [4]byte
		if _, err = whole.ReadAt(word[:], offset); err == nil {
			s.AtOffset(offset)
			err = yield(binary.BigEndian.Uint32(word[:]))
		}
	}
	return err
}

func TestOwnFormatSplitsByByteRange(t *testing.T) {
	job := &mapreduce.MapJob[uint32, string]{
		Input: words{},
		Map: func(t *mapreduce.Task, n uint32, emit func(string)) error {
			emit(fmt.Sprint(t.Position().File, " ", t.Position().FileIndex, " ", t.Position().Offset, " ", n))
			return nil
		},
		Output: mapreduce.WriteLines(),
	}
	const content = "WORD\x00\x00\x00\x07\x00\x00\x01\x00"
	for size := range int64(len(content)) {
		got := try(t, job, mrtest.Options{Inputs: mrtest.Files{"a": content, "b": "other", "c": gzipped(t, content)}, InDirectory: true, SplitBytes: size})
		if got.Output != "a 0 4 7\na 0 8 256\nc 2 4 7\nc 2 8 256\n" || !slices.Equal(got.Warnings, []string{"b: skipped, since it has no words"}) ||
			got.Report.Counters["skipped_files"] != 1 || got.Report.Counters["input_records"] != 4 {
			t.Errorf("splits of %d bytes: %+v, %v", size, got, got.Report)
		}
	}
}

func TestOwnOutputIsWholeInEachPartAndAsOneFile(t *testing.T) {
	c := startCluster(t)
	var rows []string
	for i, line := range numbered(4) {
		long := strings.Repeat(line, 4000) // so that two files fill a split
		c.put(fmt.Sprint("/in/", i), "name,note\n"+long+",x\n")
		rows = append(rows, fmt.Sprintf("[%q \"x\"]", long))
	}
	got := c.run(copyTable, inputs("gfs:/in"))
	if must(t, got.err); got.stdout != header+text(rows)+footer || got.report.MapTasks != 2 || got.report.ReduceTasks != 0 {
		t.Errorf("stdout has %d bytes; the report is %+v", len(got.stdout), got.report)
	}

	local := filepath.Join(t.TempDir(), "out.zst")
	must(t, c.run(copyTable, mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: local}).err)
	compressed, err := os.ReadFile(local)
	must(t, err)
	if plain, err := zstd.DecodeTo(nil, compressed); err != nil || string(plain) != got.stdout {
		t.Errorf("the local file has %d bytes, %v", len(plain), err)
	}

	must(t, c.run(copyTable, mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: "gfs:/out", Compression: "gzip"}).err)
	part, err := gzip.NewReader(strings.NewReader(c.read("/out/part-00001.gz")))
	must(t, err)
	if plain, err := io.ReadAll(part); err != nil || string(plain) != header+text(rows[2:])+footer {
		t.Errorf("the second part has %d bytes, %v", len(plain), err)
	}

	c.put("/empty", "")
	if got := c.run(copyTable, inputs("gfs:/empty")); got.err != nil || got.stdout != header+footer {
		t.Errorf("from no input: %+v", got)
	}
	c.put("/bad", "a,b\nc\n")
	if err := c.run(copyTable, inputs("gfs:/bad")).err; fmt.Sprint(err) != "gfs:/bad, line 2: a row needs 2 fields" {
		t.Errorf("a bad record gives %v", err)
	}
	c.expectNothingLeft()
}
