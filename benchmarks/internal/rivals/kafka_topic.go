package rivals

import (
	"context"
	"crypto/rand"
	"fmt"
	"path/filepath"
	"time"
)

// A KafkaTopic has three replicas of each partition, and producers that are connected and waiting.
type KafkaTopic struct {
	kafka *Kafka
	name  string
}

// NewTopic creates one. With fsync it has flush.messages=1, so that each broker syncs a batch before it answers.
func (k *Kafka) NewTopic(ctx context.Context, partitions, producers int, fsync bool) (*KafkaTopic, error) {
	t := &KafkaTopic{k, rand.Text()}
	_, err := k.clients.ask(ctx, "create", t.name, partitions, producers, fsync)
	return t, err
}

// Produce has each producer send its share of the records to one partition, and returns when all are acknowledged.
func (t *KafkaTopic) Produce(ctx context.Context, each int) error {
	_, err := t.kafka.clients.ask(ctx, "produce", t.name, each)
	return err
}

// Count reads the topic from its start, with a new consumer.
func (t *KafkaTopic) Count(ctx context.Context) (int64, error) {
	return t.kafka.clients.ask(ctx, "count", t.name)
}

// Check verifies that the topic holds the first n records, each once, and that the disks hold three copies of their bytes.
func (t *KafkaTopic) Check(ctx context.Context, n int) error {
	bytes, err := t.kafka.clients.ask(ctx, "check", t.name, n)
	if stored := t.storedBytes(); err == nil && stored < kafkaBrokers*bytes {
		err = fmt.Errorf("the brokers hold %d bytes, less than three copies", stored)
	}
	return err
}

// Delay sends n records at a steady rate, while a consumer follows. It returns
// the 99th percentile of the time from a record's send to its arrival there.
func (t *KafkaTopic) Delay(ctx context.Context, n, perSecond int) (time.Duration, error) {
	nanoseconds, err := t.kafka.clients.ask(ctx, "delay", t.name, n, perSecond)
	return time.Duration(nanoseconds), err
}

// Delete waits until the topic's space is free.
func (t *KafkaTopic) Delete(ctx context.Context) error {
	if _, err := t.kafka.clients.ask(ctx, "delete", t.name); err != nil {
		return err
	}
	return t.kafka.await(ctx, "Kafka has freed a topic", func() bool { return t.storedBytes() == 0 })
}

func (t *KafkaTopic) storedBytes() (total int64) {
	dirs, _ := filepath.Glob(filepath.Join(t.kafka.dir, "broker*", t.name+"-*"))
	for _, dir := range dirs {
		total += totalBytes(dir, "*.log")
	}
	return total
}
