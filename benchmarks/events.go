package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"io/fs"
	"math/rand/v2"
	"path"
	"strconv"
	"strings"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"
	"github.com/apache/arrow/go/v15/arrow/memory"
	"github.com/apache/arrow/go/v15/parquet/pqarrow"
)

// The events of examples/daily, and the checks of what jobs make of them.

const (
	eventBytes = 94 // about, with the newline
	// One event in so many is cut short, and one in so many has the status that failures matches.
	badEvery, failureEvery = 10_000, 100
	failures               = `"status":500`
)

// An eventRow is what a table should hold of an event.
type eventRow struct {
	day, user, path string
	unixMicros      int64
	status          int32
	millis          float64
}

// A digest tells whether two bags of values are the same.
type digest struct {
	count  int64
	hashes uint64
}

func (d *digest) addRow(row eventRow) {
	d.count, d.hashes = d.count+1, d.hashes+maphash.Comparable(lineSeed, row)
}
func (d *digest) addLine(line []byte) {
	d.count, d.hashes = d.count+1, d.hashes+maphash.Bytes(lineSeed, line)
}

func (d *digest) check(got digest, what string) error {
	if got != *d {
		return fmt.Errorf("its %d %s are not the %d that the events give", got.count, what, d.count)
	}
	return nil
}

// An eventSource makes the same events each time, and keeps what jobs should make of those so far.
type eventSource struct {
	random *rand.Rand
	clock  time.Time
	rows   digest // of the events that are whole
	failed digest // the lines that match failures
	bad    int64
}

// newEventSource starts late in a day, so that a few hours reach into the next.
func newEventSource() *eventSource {
	return &eventSource{random: rand.New(rand.NewPCG(1, 1)), clock: time.Date(2026, time.March, 1, 21, 30, 0, 0, time.UTC)}
}

var eventPaths = []string{"/", "/search", "/cart", "/checkout", "/account", "/products/shoes", "/products/books", "/help/returns"}

// nextHour returns the next hour's n events, a line each.
func (s *eventSource) nextHour(n int) (lines []byte) {
	lines = make([]byte, 0, n*(eventBytes+2))
	for i := range n {
		at := s.clock.Add(time.Hour / time.Duration(n) * time.Duration(i)).Truncate(time.Millisecond)
		lines = append(s.appendEvent(lines, at), '\n')
	}
	s.clock = s.clock.Add(time.Hour)
	return lines
}

func (s *eventSource) appendEvent(b []byte, at time.Time) []byte {
	row := eventRow{
		user: "u" + strconv.Itoa(s.random.IntN(1_000_000)), path: pick(s.random, eventPaths),
		unixMicros: at.UnixMicro(), status: 200, millis: float64(s.random.IntN(10_000)) / 10,
	}
	if s.random.IntN(failureEvery) == 0 {
		row.status = 500
	}
	start := len(b)
	b = at.AppendFormat(append(b, `{"ts":"`...), time.RFC3339Nano)
	row.day = string(b[start+len(`{"ts":"`):][:len(time.DateOnly)])
	b = append(append(b, `","user":"`...), row.user...)
	if s.random.IntN(badEvery) == 0 {
		s.bad++
		return b
	}
	b = append(append(b, `","path":"`...), row.path...)
	b = strconv.AppendInt(append(b, `","status":`...), int64(row.status), 10)
	b = append(strconv.AppendFloat(append(b, `,"ms":`...), row.millis, 'f', -1, 64), '}')
	s.rows.addRow(row)
	if row.status == 500 {
		s.failed.addLine(b[start:])
	}
	return b
}

// eachPart calls do with the content of each file of a table that a reader would take for data.
func eachPart(fsys fs.FS, table string, do func(name string, content []byte) error) error {
	return fs.WalkDir(fsys, strings.TrimPrefix(table, "/"), func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || !strings.HasPrefix(entry.Name(), "part-") {
			return err
		}
		content, err := fs.ReadFile(fsys, name)
		if err != nil {
			return err
		}
		return do(name, content)
	})
}

func digestLines(fsys fs.FS, table string) (lines digest, err error) {
	err = eachPart(fsys, table, func(_ string, content []byte) error {
		for line := range bytes.Lines(content) {
			lines.addLine(bytes.TrimSuffix(line, []byte("\n")))
		}
		return nil
	})
	return lines, err
}

// checkFailed verifies the output of a search for failures.
func (s *eventSource) checkFailed(fsys fs.FS, table string) error {
	got, err := digestLines(fsys, table)
	if err != nil {
		return err
	}
	return s.failed.check(got, "lines")
}

// checkTable verifies that a Parquet table has each whole event once, under its day.
func (s *eventSource) checkTable(ctx context.Context, fsys fs.FS, table string) error {
	var got digest
	err := eachPart(fsys, table, func(name string, content []byte) error {
		part, err := pqarrow.ReadTable(ctx, bytes.NewReader(content), nil, pqarrow.ArrowReadProperties{}, memory.DefaultAllocator)
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		defer part.Release()
		batches := array.NewTableReader(part, 0)
		defer batches.Release()
		for err == nil && batches.Next() {
			err = got.addBatch(batches.Record(), strings.TrimPrefix(path.Base(path.Dir(name)), "day="))
		}
		return err
	})
	if err != nil {
		return err
	}
	return s.rows.check(got, "rows")
}

func (d *digest) addBatch(batch arrow.Record, day string) error {
	times, err1 := columnOf[*array.Timestamp](batch, "ts")
	users, err2 := columnOf[*array.String](batch, "user")
	paths, err3 := columnOf[*array.String](batch, "path")
	statuses, err4 := columnOf[*array.Int32](batch, "status")
	millis, err5 := columnOf[*array.Float64](batch, "ms")
	if err := errors.Join(err1, err2, err3, err4, err5); err != nil {
		return err
	}
	for i := range times.Len() {
		d.addRow(eventRow{day, users.Value(i), paths.Value(i), int64(times.Value(i)), statuses.Value(i), millis.Value(i)})
	}
	return nil
}

func columnOf[A arrow.Array](batch arrow.Record, name string) (column A, _ error) {
	for _, i := range batch.Schema().FieldIndices(name) {
		if column, ok := batch.Column(i).(A); ok {
			return column, nil
		}
	}
	return column, fmt.Errorf("the table has no column %s of the type %T", name, column)
}
