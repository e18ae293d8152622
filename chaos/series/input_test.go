package series

import (
	"bytes"
	"encoding/json"
	"io"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/compact"
	"github.com/gfskit/gfskit/recordio"
)

// The input of a series, below its root. The topic raw feeds the table.
const (
	inputDir = "/in"
	topic    = "/in/topic"
	filesDir = "/in/files"
	table    = "/in/table"
	raw      = "/raw"
)

// There are few names, so that a new file or directory often gets one that another has had.
var dirNames, fileNames = []string{"a", "b", "c", "d"}, []string{"p", "q", "r", "s"}

// A change is something that happens to a series between runs, or during one.
type change struct {
	name string
	make func(*series)
}

var changes = []change{
	{"batches in the topic", (*series).produce},
	{"batches in the topic", (*series).produce},
	{"a text file", (*series).putText},
	{"a record file with repeated blocks", (*series).putRecords},
	{"a rename", func(s *series) { s.duplicate(true) }},
	{"a snapshot", func(s *series) { s.duplicate(false) }},
	{"a snapshot of the topic", (*series).copyTopic},
	{"a snapshot of the upstream table", func(s *series) { s.copyAmongFiles(table, s.tabled) }},
	{"a run into the upstream table", (*series).fillTable},
	{"a run into the upstream table", (*series).fillTable},
	{"a run into the upstream table, and compaction", func(s *series) { s.fillTable(); s.compact(table) }},
	{"compaction of the upstream table", func(s *series) { s.compact(table) }},
	{"compaction of the outputs", (*series).compactOutputs},
}

func (s *series) createInput() {
	config := recordio.TopicConfig{SegmentBytes: 1 << 20, SegmentAge: time.Second}
	s.must(recordio.CreateTopic(s.ctx, s.fs, s.root+topic, config))
	s.must(recordio.CreateTopic(s.ctx, s.fs, s.root+raw, config))
	s.produce()
}

// newEvents returns at least one. With their padding they have up to so many bytes.
func (s *series) newEvents(padding int, fates ...string) []event {
	fates = append(fates, plain, plain, plain, flagged, refused)
	events := make([]event, 1+s.random.IntN(12))
	for i := range events {
		s.lastID++
		events[i] = event{s.lastID, pick(s.random, keys), pick(s.random, fates), strings.Repeat("x", padding/len(events))}
	}
	return events
}

func (e event) line() []byte {
	line, _ := json.Marshal(e) // it has only strings and a number
	if e.Fate == malformed {
		return line[:len(line)-2]
	}
	return line
}

func lines(events []event) (all [][]byte) {
	for _, e := range events {
		all = append(all, e.line())
	}
	return all
}

// padding is now and then so large that a few batches fill a chunk or a segment.
func (s *series) padding() int { return pick(s.random, []int{0, 0, 200_000}) }

// produce starts some way back, as a producer does after a crash. It also loses replies, and so sends blocks again.
func (s *series) produce() {
	var link rpctest.Link
	config := s.config
	config.Dial = link.Dial
	client, err := gfs.Connect(s.ctx, config)
	s.must(err)
	defer client.Close()
	start := len(s.produced) - s.random.IntN(min(len(s.produced), 20)+1)
	a, err := recordio.OpenAppender(s.ctx, client, s.root+topic, recordio.AppenderConfig{Producer: "p", Start: uint64(start), Uncompressed: true})
	s.must(err)
	for _, line := range lines(s.produced[start:]) {
		s.must(a.Add(s.ctx, line))
	}
	padding := s.padding()
	for range 1 + s.random.IntN(6) {
		events := s.newEvents(padding, malformed)
		if s.random.IntN(6) == 0 {
			link.LoseReply()
		}
		s.must(a.AppendBatch(s.ctx, lines(events), nil))
		s.produced = append(s.produced, events...)
		s.arrivals = append(s.arrivals, events)
	}
	s.must(a.Close())
}

// freeName returns a path for a file that is not taken, in a directory that exists.
func (s *series) freeName() string {
	name := path.Join(s.root, filesDir, pick(s.random, dirNames), pick(s.random, fileNames))
	for s.files[name] != nil {
		name += pick(s.random, fileNames)
	}
	s.must(s.fs.MkdirAll(s.ctx, path.Dir(name)))
	return name
}

func (s *series) put(content []byte, events []event) {
	name := s.freeName()
	s.logf("  %s", name)
	w, err := s.fs.Create(s.ctx, name)
	s.must(err)
	_, _ = w.Write(content) // Close has the error too
	s.must(w.Close())
	s.files[name], s.arrivals = events, append(s.arrivals, events)
}

func (s *series) putText() {
	events := s.newEvents(6*s.padding(), malformed)
	s.put(append(bytes.Join(lines(events), []byte("\n")), '\n'), events)
}

// putRecords writes what retried appends leave. In a large file, a block's repeat can lie in another task's split.
func (s *series) putRecords() {
	var block bytes.Buffer
	var written, file [][]byte
	var all []event
	w, padding := recordio.NewWriter(&block, recordio.WriterConfig{Uncompressed: true}), s.padding()
	for range 4 {
		events := s.newEvents(padding, malformed)
		for _, line := range lines(events) {
			s.must(w.Add(line))
		}
		s.must(w.Flush())
		written, all = append(written, bytes.Clone(block.Bytes())), append(all, events...)
		file = append(file, written[len(written)-1], pick(s.random, written))
		block.Reset()
	}
	s.put(slices.Concat(file...), all)
}

// duplicate renames or snapshots a file or its directory. A full run reads a snapshot beside its original, so that counts again.
func (s *series) duplicate(move bool) {
	if len(s.files) == 0 {
		s.putText()
		return
	}
	names := slices.Sorted(maps.Keys(s.files))
	from := pick(s.random, names)
	var to string
	if s.random.IntN(3) == 0 {
		from, to = path.Dir(from), s.freeDirectory()
	} else {
		to = s.freeName()
	}
	s.logf("  %s to %s", from, to)
	var events []event
	for _, name := range names {
		if name != from && path.Dir(name) != from {
			continue
		}
		s.files[to+name[len(from):]], events = s.files[name], append(events, s.files[name]...)
		if move {
			delete(s.files, name)
		}
	}
	if move {
		s.must(s.fs.Rename(s.ctx, from, to))
		return
	}
	s.must(s.fs.Snapshot(s.ctx, from, to))
	s.arrivals = append(s.arrivals, events)
}

func (s *series) freeDirectory() string {
	name := path.Join(s.root, filesDir, pick(s.random, dirNames))
	for s.exists(name) {
		name += pick(s.random, dirNames)
	}
	return name
}

// copyTopic does so once. If copies of different lengths swap their order, a run cannot tell which is which, and is refused.
func (s *series) copyTopic() {
	if !s.topicCopied {
		s.topicCopied = true
		s.copyAmongFiles(topic, s.produced)
	}
}

// copyAmongFiles snapshots the topic or the table, which now has those events. The copy has the original's identity.
func (s *series) copyAmongFiles(original string, events []event) {
	if len(events) == 0 {
		return
	}
	name := s.freeName()
	s.logf("  %s", name)
	s.must(s.fs.Snapshot(s.ctx, s.root+original, name))
	s.files[name], s.arrivals = events, append(s.arrivals, events)
}

func (s *series) fillTable() {
	events := s.newEvents(0)
	a, err := recordio.OpenAppender(s.ctx, s.fs, s.root+raw, recordio.AppenderConfig{})
	s.must(err)
	s.must(a.AppendBatch(s.ctx, lines(events), nil))
	s.must(a.Close())
	opts := s.options(raw, table)
	opts.Incremental = true
	if s.shape.Format == "gzip" {
		opts.Compression = "gzip"
	}
	_, err = mapreduce.Run(s.ctx, upstream(&s.shape), opts)
	s.must(err)
	s.tabled, s.arrivals = append(s.tabled, events...), append(s.arrivals, events)
}

func (s *series) compactOutputs() {
	for _, j := range s.subjects {
		for _, output := range j.growing {
			s.compact(j.dir + "/" + output)
		}
	}
}

func (s *series) compact(dir string) {
	if !s.exists(s.root + dir) {
		return
	}
	report, err := compact.Run(s.ctx, "gfs:"+s.root+dir, compact.Options{Cluster: s.config, Stderr: io.Discard})
	s.must(err)
	s.logf("  %s: %d parts become %d", dir, report.Removed, report.Added)
	if len(report.Left) > 0 {
		s.t.Fatalf("compaction leaves %v", report.Left)
	}
	if report.Removed > 0 {
		s.count("compactions that merged parts")
	}
}
