package mapreduce_test

import (
	"bytes"
	"compress/gzip"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

// encode returns the records as uncompressed blocks of one new producer.
func encode(t *testing.T, perBlock int, records ...string) (blocks []string) {
	t.Helper()
	var buffer bytes.Buffer
	w := recordio.NewWriter(&buffer, recordio.WriterConfig{Uncompressed: true})
	for batch := range slices.Chunk(records, perBlock) {
		for _, record := range batch {
			must(t, w.Add([]byte(record)))
		}
		must(t, w.Flush())
		blocks = append(blocks, string(buffer.Next(buffer.Len())))
	}
	return blocks
}

// decode returns a file's records, sorted, each in the given format of its ID and its data.
func decode(t *testing.T, file, format string) (records []string) {
	t.Helper()
	for r, err := range recordio.NewReader(strings.NewReader(file), recordio.ReaderConfig{}).All() {
		must(t, err)
		records = append(records, fmt.Sprintf(format, r.ID, r.Data))
	}
	slices.Sort(records)
	return records
}

// appendQueue makes a file of three chunks in which two producers' blocks are
// repeated as retries would: at once, in the next chunk, and two chunks later.
func (c *cluster) appendQueue(path string) (records []string) {
	c.t.Helper()
	records = numbered(2400)
	for i := range records {
		records[i] += strings.Repeat("y", 600)
	}
	a, b := encode(c.t, 300, records[:1800]...), encode(c.t, 300, records[1800:]...)
	file, err := c.fs.OpenOrCreate(c.t.Context(), path)
	must(c.t, err)
	defer file.Close()
	for chunk, blocks := range [][]string{{a[0], a[0], b[0], a[1]}, {a[1], a[2], a[3], a[4]}, {b[0], a[4], a[5], b[1]}} {
		for _, block := range blocks {
			offset, err := file.Append(c.t.Context(), []byte(block))
			if err != nil || offset>>20 != int64(chunk) {
				c.t.Fatalf("a block of chunk %d is at byte %d: %v", chunk, offset, err)
			}
		}
	}
	return records
}

// expectOnce checks the output of the scripted job.
func expectOnce(t *testing.T, got outcome, lines []string) {
	t.Helper()
	must(t, got.err)
	counted := slices.Sorted(strings.SplitSeq(strings.TrimSuffix(got.stdout, " 1\n"), " 1\n"))
	if n := got.report.Counters["input_records"]; !slices.Equal(counted, lines) || n != int64(len(lines)) {
		t.Errorf("%d lines are read and %d come once, which are not the %d of the input", n, len(counted), len(lines))
	}
}

func TestRecordsCountOnceInEveryFormOfTheirFile(t *testing.T) {
	c, program := startCluster(t), scripted(&script{})
	want := c.appendQueue("/in/queue")
	got := c.run(program, inputs("gfs:/in/queue"))
	if expectOnce(t, got, want); got.report.MapTasks != 3 {
		t.Errorf("the report is %+v", got.report)
	}

	// With this much in front, and under another chunk size, blocks lie across chunks.
	extra := strings.Repeat("z", 300_000)
	fetched, local := encode(t, 1, extra)[0]+c.read("/in/queue"), filepath.Join(t.TempDir(), "queue")
	must(t, os.WriteFile(local, []byte(fetched), 0o600))
	expectOnce(t, c.run(program, inputs(local)), append(want, extra))
	other := startClusterWith(t, 2<<20)
	other.put("/queue", fetched)
	expectOnce(t, other.run(program, inputs("gfs:/queue")), append(want, extra))

	var zipped bytes.Buffer
	w, err := gzip.NewWriterLevel(&zipped, gzip.NoCompression) // so that it too has several splits
	must(t, err)
	_, err = w.Write([]byte(c.read("/in/queue")))
	must(t, errors.Join(err, w.Close()))
	c.put("/mixed/queue.gz", zipped.String())
	c.put("/mixed/text", "z1\nz2\n")
	c.put("/mixed/small", encode(t, 2, "z3\nz4\r\n", "z\xe9")[0])
	got = c.run(program, inputs("gfs:/mixed"))
	if expectOnce(t, got, append(want, "z1", "z2", "z3\nz4", "zé")); !strings.Contains(got.stderr, "gfs:/mixed/small: bytes that are not UTF-8") {
		t.Errorf("the warnings are %q", got.stderr)
	}
	c.expectNothingLeft()
}

func TestRecordsKeepTheirIDsAndPartsMakeOneRecordFile(t *testing.T) {
	c, output := startCluster(t), filepath.Join(t.TempDir(), "out")
	c.appendQueue("/in/queue")
	c.put("/in/odd", strings.Join(encode(t, 1, "", "\n", "\x00\xff", encode(t, 1, "inner")[0]), ""))
	c.put("/in/notes", "text")
	c.put("/in/empty", "")
	want := decode(t, c.read("/in/queue")+c.read("/in/odd"), "%v %s")

	got := c.run(copyRecords, mapreduce.Options{Inputs: []string{"gfs:/in"}, Output: output, Reducers: 3})
	must(t, got.err)
	written, err := os.ReadFile(output)
	must(t, err)
	if records := decode(t, string(written), "%[2]s"); !slices.Equal(records, want) {
		t.Errorf("the output has %d records, which are not the %d of the input", len(records), len(want))
	}
	if got.stderr != "warning: gfs:/in/notes: skipped, since it is not a record file\n" {
		t.Errorf("the warnings are %q", got.stderr)
	}

	// Most of these parts are empty.
	must(t, c.run(copyRecords, mapreduce.Options{Inputs: []string{"gfs:/in/odd"}, Output: "gfs:/out", Reducers: 8}).err)
	got = c.run(copyRecords, inputs("gfs:/out"))
	if must(t, got.err); got.report.Counters["output_records"] != 4 || got.stderr != "" {
		t.Errorf("from an earlier job's parts: %v, %q", got.report.Counters, got.stderr)
	}

	expectError(t, c.run(copyRecords, inputs("gfs:/in/notes")).err, "gfs:/in/notes: it is not a record file")
	c.put("/bad", encode(t, 2, "ok", "fail")[0])
	expectError(t, c.run(copyRecords, inputs("gfs:/bad")).err, "gfs:/bad, record ", ":1 in the block at byte 0: a bad record")
}

func TestDamagedRecordsFailTheJobAtOnce(t *testing.T) {
	c := startCluster(t)
	c.appendQueue("/queue")
	file, err := c.fs.Open(t.Context(), "/queue")
	must(t, err)
	defer file.Close()
	chunks, err := file.Chunks(t.Context())
	must(t, err)
	// The second of the chunk's four blocks, after padding that the range must count.
	_, err = file.WriteAt([]byte("damage"), chunks[1].Offset+chunks[1].Length*3/8)
	must(t, err)
	var damage *recordio.DamageError
	for _, err := range recordio.NewReader(file, recordio.ReaderConfig{}).All() {
		damage, _ = errors.AsType[*recordio.DamageError](err)
	}
	// A job that had tried again would start by saying so.
	if err := c.run(sortLines, inputs("gfs:/queue")).err; damage == nil || err == nil || err.Error() != "gfs:/queue: "+damage.Error() {
		t.Errorf("the error is %v, want the file and %v", err, damage)
	}
	c.expectNothingLeft()
}

func TestWorkersLostDuringTheSurvey(t *testing.T) {
	c, s := startCluster(t), script{Dir: t.TempDir()}
	want := c.appendQueue("/queue")
	t.Setenv(holdTasks, s.Dir)
	done := c.runInBackground(scripted(&script{}), inputs("gfs:/queue"))
	eventually(t, "each worker has a survey", func() bool { return len(glob(filepath.Join(s.Dir, "held-*"))) == 3 })
	must(t, c.workers[0].Close())
	s.first("go")
	expectOnce(t, <-done, want)
	c.expectNothingLeft()
}

func TestJobReadsAPrefixOfAFileThatIsBeingAppendedTo(t *testing.T) {
	c := startCluster(t)
	ctx, stop := context.WithCancel(t.Context())
	var producers errgroup.Group
	defer func() {
		stop()
		must(t, producers.Wait())
	}()
	var acknowledged [3]atomic.Int64
	record := func(producer int, n int64) string {
		return fmt.Sprintf("%d %09d %s", producer, n, strings.Repeat("x", 4000))
	}
	for p := range acknowledged {
		a, err := recordio.OpenAppender(t.Context(), c.fs, "/queue", recordio.AppenderConfig{Uncompressed: true})
		must(t, err)
		producers.Go(func() (err error) {
			for ctx.Err() == nil && err == nil {
				if _, err = a.Append(t.Context(), []byte(record(p, acknowledged[p].Load()))); err == nil {
					acknowledged[p].Add(1)
				}
			}
			return errors.Join(err, a.Close())
		})
	}
	var before [len(acknowledged)]int64
	eventually(t, "the file has two chunks", func() bool {
		for p := range before {
			before[p] = acknowledged[p].Load()
		}
		return slices.Min(before[:]) > 100
	})

	got := c.run(scripted(&script{}), inputs("gfs:/queue"))
	var want []string
	for p, least := range before {
		seen := int64(strings.Count("\n"+got.stdout, fmt.Sprintf("\n%d ", p)))
		for n := range max(seen, least) {
			want = append(want, record(p, n))
		}
	}
	expectOnce(t, got, want)
}
