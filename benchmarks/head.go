package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"strings"
	"syscall"
	"time"

	"github.com/gfskit/gfskit/internal/bytesize"
)

var headStudy = study{"head", studyHead}

const (
	lookTime = 0.3 // seconds, the target for either command
	headRows = 10  // the default of -n
	// repeatedBytes of events make each input.
	repeatedBytes = 64 * bytesize.MiB
)

// A largeInput is one form of the same events, at largePath.
type largeInput struct {
	// fill stores at least size bytes of repeats of the lines, and says what it has made.
	fill        func(t *tableLab, ctx context.Context, lines []byte, size int) (what string, _ error)
	partitioned bool
}

const largePath = "/events"

var firstPartition = time.Date(2025, time.March, 1, 0, 0, 0, 0, time.UTC)

func studyHead(ctx context.Context, l *lab) (figures []figure, _ error) {
	lines := actionLines(int(min(l.size, repeatedBytes)) / actionBytes)
	for _, in := range []largeInput{{fill: (*tableLab).fillFile}, {fill: (*tableLab).fillTopic}, {fill: (*tableLab).fillTable, partitioned: true}} {
		more, err := l.timeLooks(ctx, in, lines)
		if err = errors.Join(err, l.clear()); err != nil {
			return nil, err
		}
		figures = append(figures, more...)
	}
	return figures, nil
}

func (l *lab) timeLooks(ctx context.Context, in largeInput, lines []byte) (figures []figure, _ error) {
	t, err := l.singleCopyLab(ctx)
	if err != nil {
		return nil, err
	}
	size := scaleFactor * l.size
	what, err := in.fill(t, ctx, lines, int(size))
	if err != nil {
		return nil, err
	}
	for _, command := range []struct {
		args []string
		want answerCheck
	}{
		{[]string{"head", largePath, "--format", "jsonl"}, inOrder(in.head())},
		{[]string{"schema", largePath}, inOrder(in.schema())},
	} {
		work := fmt.Sprintf("`%s` of %s in %s", command.args[0], size, what)
		seconds, err := l.repeat(t.evictReplicas, func() error {
			printed, err := t.cluster.Run(ctx, command.args...)
			if err != nil {
				return err
			}
			return command.want(string(printed))
		})
		if err != nil {
			return nil, fmt.Errorf("%s: %w", work, err)
		}
		figures = append(figures, figure{what: work, unit: "s", values: seconds, limit: lookTime})
	}
	return figures, nil
}

// evictReplicas makes the next run read from the disk, as a first look at a large input would.
func (t *tableLab) evictReplicas() (err error) {
	syscall.Sync() // only clean pages can be evicted
	for _, server := range t.cluster.Chunkservers {
		err = errors.Join(err, eachFile(server.Dirs[0], func(name string, _ fs.FileInfo) error { return evict(name) }))
	}
	return err
}

func (t *tableLab) fillFile(ctx context.Context, lines []byte, size int) (string, error) {
	return "one JSON Lines file", store(ctx, t.client, largePath, func(w io.Writer) {
		for stored := 0; stored < size; stored += len(lines) {
			_, _ = w.Write(lines) // store reports an error
		}
	})
}

// fillTopic counts the bytes of the records, which the topic compresses.
func (t *tableLab) fillTopic(ctx context.Context, lines []byte, size int) (string, error) {
	topic, err := t.newFeed(ctx, largePath, aTopic)
	for stored := 0; stored < size && err == nil; stored += len(lines) {
		err = topic.add(ctx, lines)
	}
	return "a topic of JSON", err
}

// fillTable has gfs turn the lines into one Parquet file, and stores a copy of that for each day.
func (t *tableLab) fillTable(ctx context.Context, lines []byte, size int) (string, error) {
	if err := putFile(ctx, t.client, "/block.jsonl", lines); err != nil {
		return "", err
	}
	local := t.path("block.parquet")
	if _, err := t.cluster.Run(ctx, "run", "select", "gfs:/block.jsonl", "--output", local); err != nil {
		return "", err
	}
	part, err := os.ReadFile(local)
	days := 0
	for ; days*len(part) < size && err == nil; days++ {
		day := firstPartition.AddDate(0, 0, days).Format(time.DateOnly)
		err = putFile(ctx, t.client, largePath+"/day="+day+"/part-00000.parquet", part)
	}
	return fmt.Sprintf("a Parquet table of %d partitions", days), err
}

func (in largeInput) head() []string {
	lines := string(actionLines(headRows))
	if in.partitioned {
		lines = strings.ReplaceAll(lines, "}\n", `,"day":"`+firstPartition.Format(time.DateOnly)+"\"}\n")
	}
	return strings.Fields(lines)
}

func (in largeInput) schema() []string {
	lines := []string{"id\tint", "time\ttimestamp", "type\ttext", "user.id\tint", "user.country\ttext", "value\tdecimal(38,2)"}
	if in.partitioned {
		lines = append(lines, "day\tdate\tpartition key")
	}
	return lines
}
