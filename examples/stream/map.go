package stream

import (
	"cmp"
	"errors"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

// A mapper is the job's input format, because only a format sees where a split
// ends. Each split gets a process of its own, whose environment names its file.
type mapper struct {
	*config
	emit func(key, value string) error
	// failure waits for the task's clean-up. Returned while a split is read, it
	// would be blamed on the line that was read last, which the command never saw.
	failure error
}

var errEnough = errors.New("the command takes no more input")

func (m *mapper) Read(t *mapreduce.Task, s *mapreduce.Split, count func(string) error) error {
	if m.failure != nil {
		return nil
	}
	about := map[string]string{inputFileKey: s.File, inputStartKey: strconv.FormatInt(s.Start, 10)}
	if s.End != math.MaxInt64 {
		about[inputLengthKey] = strconv.FormatInt(s.End-s.Start, 10)
	}
	p := m.newProcess(t, "mapper", m.mapCommand, about, func(line string) error { return m.emit(m.mapOutput.cut(line)) })
	defer p.close()

	err := mapreduce.ReadRawLines().Read(t, s, func(raw string) error {
		if err := count(raw); err != nil {
			return err
		}
		if at := t.Position(); at.Offset == 0 && at.ID == (recordio.ID{}) {
			raw = strings.TrimPrefix(raw, "\uFEFF")
		}
		return eachLine(raw, func(line string) error { return m.feed(p, line) })
	})
	if err != nil && !errors.Is(err, errEnough) {
		return err
	}
	m.failure = cmp.Or(m.failure, p.finish())
	return nil
}

func (m *mapper) feed(p *process, line string) error {
	var more bool
	switch {
	case m.keyedInput == nil:
		more = p.write(line)
	case m.mapCommand == nil:
		m.failure = m.emit(m.keyedInput.cut(line))
		more = m.failure == nil
	default:
		key, value := m.keyedInput.cut(line)
		more = p.write(key, m.mapInputSeparator, value)
	}
	if !more {
		return errEnough
	}
	return nil
}

// A batch takes a task's map output or its state, and passes it through the combiner if there is one.
type batch struct {
	*config
	task    *mapreduce.Task
	emit    func(sortKey, string)
	records []record
	bytes   int64
	ofState bool // the records are those of a cumulative state
}

type record struct {
	key   sortKey
	value string
}

// recordBytes is the size of a record, with the room that its slice has to grow.
const recordBytes = 64

func (b *batch) add(key, value string) error {
	r := record{b.sortKey(key), value}
	if b.combineCommand == nil {
		b.emit(r.key, r.value)
		return nil
	}
	b.records = append(b.records, r)
	b.bytes += int64(recordBytes + len(r.key.Rank) + len(key) + len(value))
	if b.bytes < cmp.Or(b.batchBytes, min(defaultBatchBytes, b.task.Memory()/8)) {
		return nil
	}
	return b.combine()
}

func byKey(x, y record) int {
	if order := strings.Compare(x.key.Rank, y.key.Rank); order != 0 {
		return order
	}
	return strings.Compare(x.key.Text, y.key.Text)
}

func (b *batch) combine() error {
	if !b.ofState { // a state comes sorted, with the older values of a key first
		slices.SortFunc(b.records, byKey)
	}
	p := b.newProcess(b.task, "combiner", b.combineCommand, nil, func(line string) error {
		key, value := b.combineOutput.cut(line)
		printed := record{b.sortKey(key), value}
		if b.ofState && !b.has(printed) {
			return errNewKey(key)
		}
		b.emit(printed.key, printed.value)
		return nil
	})
	defer p.close()
	for _, r := range b.records {
		if !p.write(r.key.Text, b.reduceInputSeparator, r.value) {
			break
		}
	}
	err := p.finish()
	clear(b.records)
	b.records, b.bytes = b.records[:0], 0
	return err
}
