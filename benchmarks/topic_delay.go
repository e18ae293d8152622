package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/benchmarks/internal/rivals"
	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/recordio"
)

var topicDelayStudy = study{"topic-delay", studyTopicDelay}

const (
	pacedRate = 10_000 // records a second
	// rollWindow is the records, a fifth of a second of them, among which a roll's delay is looked for.
	rollWindow = pacedRate / 5
)

// At that rate, each of these rolls about once a second.
var rollingTopics = []struct {
	by     string
	config recordio.TopicConfig
}{{"size", recordio.TopicConfig{SegmentBytes: bytesize.MiB}}, {"age", recordio.TopicConfig{SegmentAge: time.Second}}}

// A pacer sends records at a steady rate to a follower. Both are in this process, and so share a clock.
type pacer struct {
	*recordLab
	follower *gfs.Client
	records  [][]byte
}

// A trip is the milliseconds that each record took. It leaves out the first tenth, which pays for the connections.
type trip struct {
	delays []float64
	rolls  []int // the first records of new segments
}

func studyTopicDelay(ctx context.Context, l *lab) ([]figure, error) {
	p, err := newPacer(ctx, l)
	if err != nil {
		return nil, err
	}
	kafkaAbsent, kafka, warmups := l.absent("kafka"), l.kafka(ctx, p.in), 0
	if kafkaAbsent == nil {
		warmups = 2
	}
	var table figureTable
	for round := 1 - warmups; round <= l.runs; round++ {
		if round == 1 {
			table = nil
		}
		steady, err := p.trip(ctx, recordio.TopicConfig{})
		if err != nil {
			return nil, err
		}
		ours := percentile(steady.delays, 99)
		table.add(figure{what: fmt.Sprintf("From Add to a follower, at %d records a second: the 99th percentile", pacedRate), unit: "ms"}, ours)
		for _, mode := range kafkaModes {
			if kafkaAbsent != nil {
				table.add(figure{what: fmt.Sprintf("%s is absent: %v", mode.name, kafkaAbsent)})
				continue
			}
			theirs, err := kafkaDelay(ctx, kafka, mode.fsync, len(p.records))
			if err != nil {
				return nil, fmt.Errorf("%s: %w", mode.name, err)
			}
			table.add(figure{what: "The same in " + mode.name, unit: "ms"}, theirs)
			if mode.fsync {
				table.add(figure{what: "That, as a multiple of the delay in gfs", unit: "times", floor: 1}, theirs/ours)
			}
		}
		if round < 1 {
			continue
		}
		for _, topic := range rollingTopics {
			rolling, err := p.trip(ctx, topic.config)
			if err != nil {
				return nil, err
			}
			table.add(figure{what: "The 99th percentile with a roll by " + topic.by + " about once a second", unit: "ms"}, percentile(rolling.delays, 99))
			if added := rolling.addedByRolls(steady); len(added) > 0 { // a short run has none
				table.add(figure{what: "What the median roll by " + topic.by + " adds", unit: "ms", limit: 50}, median(added))
				table.add(figure{what: "What the slowest roll by " + topic.by + " adds", unit: "ms", limit: 50}, slices.Max(added))
			}
		}
	}
	return table, nil
}

func kafkaDelay(ctx context.Context, kafka func() (*rivals.Kafka, error), fsync bool, n int) (milliseconds float64, _ error) {
	k, err := kafka()
	if err != nil {
		return 0, err
	}
	topic, err := k.NewTopic(ctx, 1, 1, fsync)
	if err != nil {
		return 0, err
	}
	delay, err := topic.Delay(ctx, n, pacedRate)
	if err != nil {
		return 0, err
	}
	return delay.Seconds() * 1000, errors.Join(topic.Check(ctx, n), topic.Delete(ctx))
}

func newPacer(ctx context.Context, l *lab) (*pacer, error) {
	r, err := l.topicLab(ctx)
	if err != nil {
		return nil, err
	}
	p := &pacer{recordLab: r}
	if p.follower, err = l.connect(ctx, r.Master.Addr); err != nil {
		return nil, err
	}
	return p, cutRecords(r.in.path, 0, int(l.size)/recordBytes/50, func(record []byte) error {
		p.records = append(p.records, slices.Clone(record))
		return nil
	})
}

func (p *pacer) trip(ctx context.Context, config recordio.TopicConfig) (t trip, _ error) {
	if err := recordio.CreateTopic(ctx, p.client, recordsPath, config); err != nil {
		return t, err
	}
	group, running := errgroup.WithContext(ctx)
	start, sent := time.Now(), make([]atomic.Int64, len(p.records))
	group.Go(func() error { return p.send(running, start, sent) })
	group.Go(func() (err error) {
		t, err = p.follow(running, start, sent)
		return err
	})
	if err := group.Wait(); err != nil {
		return t, err
	}
	return t, p.checkAndPurgeTopic(ctx, len(p.records))
}

func (p *pacer) send(ctx context.Context, start time.Time, sent []atomic.Int64) error {
	appender, err := recordio.OpenAppender(ctx, p.client, recordsPath, recordio.AppenderConfig{Uncompressed: true})
	if err != nil {
		return err
	}
	for i := 0; i < len(p.records) && err == nil; i++ {
		for time.Since(start) < time.Duration(i)*time.Second/pacedRate {
			time.Sleep(time.Millisecond)
		}
		sent[i].Store(int64(time.Since(start)))
		err = appender.Add(ctx, p.records[i])
	}
	return errors.Join(err, appender.Close())
}

func (p *pacer) follow(ctx context.Context, start time.Time, sent []atomic.Int64) (t trip, _ error) {
	reader, err := recordio.OpenReader(ctx, p.follower, recordsPath, recordio.ReaderConfig{})
	if err != nil {
		return t, err
	}
	defer reader.Close()
	i, offset := 0, int64(0)
	for record, err := range reader.Follow() {
		if err != nil || !bytes.Equal(record.Data, p.records[i]) {
			return t, errors.Join(err, fmt.Errorf("the follower did not get record %d", i))
		}
		if i >= len(sent)/10 {
			if record.Offset < offset {
				t.rolls = append(t.rolls, len(t.delays))
			}
			t.delays = append(t.delays, (time.Since(start)-time.Duration(sent[i].Load())).Seconds()*1000)
		}
		i, offset = i+1, record.Offset
		if i == len(sent) {
			break
		}
	}
	return t, nil
}

// addedByRolls compares the slowest record around each roll with the slowest in a usual window of a topic that does not roll.
func (t trip) addedByRolls(steady trip) (added []float64) {
	var usual []float64
	for window := range slices.Chunk(steady.delays, rollWindow) {
		usual = append(usual, slices.Max(window))
	}
	for _, roll := range t.rolls {
		window := t.delays[max(roll-rollWindow/2, 0):min(roll+rollWindow/2, len(t.delays))]
		added = append(added, slices.Max(window)-median(usual))
	}
	return added
}

func percentile(values []float64, percent int) float64 {
	return slices.Sorted(slices.Values(values))[len(values)*percent/100]
}
