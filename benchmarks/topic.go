package main

import (
	"context"
	"errors"
	"fmt"

	"github.com/gfskit/gfskit/benchmarks/internal/rivals"
	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

var (
	topicOneRow = row{name: "topic-one", prepare: func(ctx context.Context, l *lab) (*contest, error) {
		return prepareTopicProducers(ctx, l, 1, 1)
	}}
	topicSixteenRow = row{name: "topic-sixteen", prepare: func(ctx context.Context, l *lab) (*contest, error) {
		return prepareTopicProducers(ctx, l, producerProcesses, l.partitions)
	}}
	topicReadRow = row{name: "topic-read", prepare: prepareTopicRead}
)

// topicLab leaves records uncompressed, as Kafka's producers do.
func (l *lab) topicLab(ctx context.Context) (*recordLab, error) {
	r, err := l.recordLab(ctx)
	if err != nil {
		return nil, err
	}
	r.uncompressed = true
	return r, awaitTopics(ctx, r.client)
}

// awaitTopics waits until a new cluster has reached the feature level that topics need.
func awaitTopics(ctx context.Context, client *gfs.Client) error {
	return poll(ctx, "the cluster has transactions", func() (bool, error) { return client.CheckTransactions(ctx) == nil, nil })
}

func (r *recordLab) createTopic(ctx context.Context) error {
	return recordio.CreateTopic(ctx, r.client, recordsPath, recordio.TopicConfig{})
}

// checkAndPurgeTopic also asks the topic for its own count.
func (r *recordLab) checkAndPurgeTopic(ctx context.Context, n int) error {
	return errors.Join(checkCount(ctx, r.client, recordsPath, n), r.checkAndPurge(ctx, n))
}

func checkCount(ctx context.Context, client *gfs.Client, path string, n int) error {
	info, err := recordio.StatTopic(ctx, client, path)
	if err == nil && info.Records != int64(n) {
		err = fmt.Errorf("%s counts %d records of %d", path, info.Records, n)
	}
	return err
}

func prepareTopicProducers(ctx context.Context, l *lab, producers, partitions int) (*contest, error) {
	r, err := l.topicLab(ctx)
	if err != nil {
		return nil, err
	}
	each := int(l.size) / recordBytes / producers
	n := each * producers
	produce := func(ctx context.Context) error { return r.produce(ctx, producers, each) }
	c := &contest{
		gfs: contestant{
			name: fmt.Sprintf("%s of %d-byte records, to a topic", plural(producers, "producer"), recordBytes), setUp: r.createTopic, run: produce,
			check: func(ctx context.Context) error { return r.checkAndPurgeTopic(ctx, n) },
		},
		rivals: []contestant{{
			name: "the same, to a plain record file", run: produce, minRatio: 0.9,
			check: func(ctx context.Context) error { return r.checkAndPurge(ctx, n) },
		}},
		bytes: int64(l.size), freshBytes: 3 * int64(l.size),
	}
	kafka := l.kafka(ctx, r.in)
	for _, mode := range kafkaModes {
		rival := contestant{name: fmt.Sprintf("%s, %s", mode.name, plural(partitions, "partition")), minRatio: mode.minRatio}
		err = errors.Join(err, l.enter(c, "kafka", rival, func(rival *contestant) error {
			k, err := kafka()
			var topic *rivals.KafkaTopic
			rival.setUp = func(ctx context.Context) (err error) {
				topic, err = k.NewTopic(ctx, partitions, producers, mode.fsync)
				return err
			}
			rival.run = func(ctx context.Context) error { return topic.Produce(ctx, each) }
			rival.check = func(ctx context.Context) error { return errors.Join(topic.Check(ctx, n), topic.Delete(ctx)) }
			c.extraWarmups = 1
			return err
		}))
	}
	return c, err
}

func prepareTopicRead(ctx context.Context, l *lab) (*contest, error) {
	r, err := l.topicLab(ctx)
	if err != nil {
		return nil, err
	}
	n := int(l.size) / recordBytes / l.partitions * l.partitions
	if err := errors.Join(r.createTopic(ctx), r.produce(ctx, 1, n)); err != nil {
		return nil, err
	}
	c := &contest{gfs: r.scanner(fmt.Sprintf("a reader of a topic of %d-byte records, cached", recordBytes), n), bytes: int64(l.size)}
	kafka := l.kafka(ctx, r.in)
	for _, partitions := range []int{1, l.partitions} {
		rival := contestant{name: "Kafka, a consumer of " + plural(partitions, "partition"), minRatio: 1}
		err = errors.Join(err, l.enter(c, "kafka", rival, func(rival *contestant) error {
			k, err := kafka()
			if err != nil {
				return err
			}
			topic, err := k.NewTopic(ctx, partitions, partitions, false)
			if err != nil {
				return err
			}
			rival.run = func(ctx context.Context) error {
				count, err := topic.Count(ctx)
				if err == nil && count != int64(n) {
					err = fmt.Errorf("read %d records of %d", count, n)
				}
				return err
			}
			rival.check = func(ctx context.Context) error { return topic.Check(ctx, n) }
			c.extraWarmups = 2
			return topic.Produce(ctx, n/partitions)
		}))
	}
	return c, err
}

func plural(n int, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprint(n, " ", noun, "s")
}
