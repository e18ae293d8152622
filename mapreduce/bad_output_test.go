package mapreduce_test

import (
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func passing[T any](input mapreduce.Input[T], output mapreduce.Output[T]) *mapreduce.MapJob[T, T] {
	return &mapreduce.MapJob[T, T]{
		Input: input, Output: output,
		Map: func(_ *mapreduce.Task, record T, emit func(T)) error { emit(record); return nil },
	}
}

func TestARecordThatTheOutputCannotHoldIsKept(t *testing.T) {
	type numbers struct {
		K string
		V float64
	}
	// Two parts are open, so those of c and d wait on disk. The partitions z and y have only a bad record.
	var lines, good []string
	for _, key := range strings.Fields("z! a b a! c c! y! d c a") {
		line := fmt.Sprintf(`{"K":%q,"V":1}`, key[:1])
		if len(key) > 1 {
			line = strings.Replace(line, "1", "NaN", 1)
		} else {
			good = append(good, line)
		}
		lines = append(lines, line)
	}
	opts := mrtest.Options{Inputs: mrtest.Files{"in": strings.Join(lines, "\n")}, TaskMemory: 32 << 20}
	job := passing(mapreduce.ReadJSONLines[numbers](), mapreduce.PartitionBy("k", func(n numbers) string { return n.K }, mapreduce.WriteJSONLines[numbers]()))
	result := keeping(t, job, opts)
	want := mrtest.Files{}
	for _, line := range good {
		want["k="+line[6:7]+"/part.jsonl"] += line + "\n"
	}
	expectFiles(t, result.Partitions, want)
	if counters := result.Report.Counters; strings.Count(result.BadRecords, "cannot write a record as JSON") != 4 || counters["output_records"] != 6 {
		t.Errorf("the bad records are\n%sand the counters %v", result.BadRecords, counters)
	}

	// Without a place to keep it, the record is not dropped.
	opts.SkipBadRecords = 9
	_, err := mrtest.Run(t.Context(), job, opts)
	expectError(t, err, "cannot write a record as JSON")

	rows := mapreduce.WriteCSV[[]string](mapreduce.CSVOptions{NoHeader: true, Quotes: "none"})
	result = keeping(t, passing(mapreduce.ReadJSONLines[[]string](), rows), mrtest.Options{Inputs: mrtest.Files{"in": "[\"a\"]\n[\"b\",\"c,d\"]\n[\"e\"]\n"}})
	if result.Output != "a\ne\n" || !strings.Contains(result.BadRecords, `"line":2,`) {
		t.Errorf("CSV without quotes gave\n%s%s", result.Output, result.BadRecords)
	}
}

func TestALargeRecordOfControlCharactersIsKept(t *testing.T) {
	record := "bad" + strings.Repeat("\x01", 11<<20) // each is six bytes in a JSON string
	job := passing(mapreduce.ReadLines(), mapreduce.WriteLines())
	job.Map = func(*mapreduce.Task, string, func(string)) error { return io.ErrUnexpectedEOF }
	dead := keeping(t, job, mrtest.Options{Inputs: mrtest.Files{"a": asRecordFile(record)}}).BadRecords
	var entry struct{ Base64 []byte }
	if err := json.Unmarshal([]byte(dead), &entry); err != nil || string(entry.Base64) != record {
		t.Errorf("%d of %d bytes were kept: %v", len(entry.Base64), len(record), err)
	}
}

// belowHeader is a format that leaves out a file's first line.
type belowHeader struct{}

func (belowHeader) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
	header := s.Start == 0
	return mapreduce.ReadLines().Read(t, s, func(line string) error {
		if header {
			header = false
			return nil
		}
		return yield(line)
	})
}

func TestAKeptRowIsNotTakenForAHeader(t *testing.T) {
	opts := mrtest.Options{Inputs: mrtest.Files{"a.csv": "id,text\n1,bad\n2,good\n3,bad\n"}}
	dead := keeping(t, picky(mapreduce.ReadCSV[[]string](mapreduce.CSVOptions{}), "bad"), opts).BadRecords
	expectRead(t, belowHeader{}, fedIn(dead).Inputs, `["1,bad","3,bad"]`)
}
