package main

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

var topicMemoryStudy = study{"topic-memory", studyTopicMemory}

// oneWord is every producer's record, so that the job's own table does not grow.
var oneWord = strings.Repeat("w", recordBytes)

func studyTopicMemory(ctx context.Context, l *lab) (figures []figure, err error) {
	counts := [2]int{l.files / scaleFactor, l.files}
	var measured [2][]figure
	for i, producers := range counts {
		measured[i], err = l.measureProducers(ctx, producers)
		if err = errors.Join(err, l.clear()); err != nil {
			return nil, err
		}
	}
	for i, few := range measured[0] {
		many := measured[1][i]
		if few.values[0] <= 0 || many.values[0] <= 0 { // a short process can go unseen
			continue
		}
		figures = append(figures,
			figure{what: fmt.Sprintf("%s, with %d one-record producers", few.what, counts[0]), unit: few.unit, values: few.values},
			figure{what: fmt.Sprintf("With %d", counts[1]), unit: many.unit, values: many.values},
			figure{what: "Growth", unit: "times", values: []float64{many.values[0] / few.values[0]}, limit: flatMemory},
		)
	}
	return figures, nil
}

// measureProducers starts a new cluster, so that the daemons' peaks are from this topic alone.
func (l *lab) measureProducers(ctx context.Context, producers int) ([]figure, error) {
	cluster, err := l.cluster(ctx, jobWorkers)
	if err != nil {
		return nil, err
	}
	client, err := l.connect(ctx, cluster.Master.Addr)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(awaitTopics(ctx, client), createCrowdedTopic(ctx, client, producers)); err != nil {
		return nil, err
	}
	figures, err := measureReader(ctx, client, producers)
	if err != nil {
		return nil, err
	}
	stop := watchMemory(ctx, l.binary)
	counts, err := cluster.Run(ctx, "run", "wordcount", "--raw", "gfs:"+recordsPath)
	peak := stop()
	if want := fmt.Sprintf("%s\t%d\n", oneWord, producers); err != nil || string(counts) != want {
		return nil, errors.Join(err, fmt.Errorf("the job printed %q, not %q", counts, want))
	}
	for _, role := range []string{"client", "master", "worker", "task"} {
		figures = append(figures, figure{what: "Peak memory of a job's " + role, unit: "MB", values: []float64{float64(peak[role]) / 1e6}})
	}
	return figures, nil
}

// createCrowdedTopic copies the producers' blocks into a topic, since a million durable appends would take long.
func createCrowdedTopic(ctx context.Context, client *gfs.Client, producers int) error {
	source, sink := io.Pipe()
	defer source.Close()
	go func() {
		out := bufio.NewWriter(sink)
		var err error
		for i := 0; i < producers && err == nil; i++ {
			producer := recordio.NewWriter(out, recordio.WriterConfig{Uncompressed: true})
			err = errors.Join(producer.Add([]byte(oneWord)), producer.Flush())
		}
		sink.CloseWithError(errors.Join(err, out.Flush()))
	}()
	return recordio.CreateTopicFrom(ctx, client, recordsPath, recordio.TopicConfig{}, recordio.NewReader(source, recordio.ReaderConfig{}))
}

// measureReader looks at the last record, as studyReaderMemory does.
func measureReader(ctx context.Context, client *gfs.Client, producers int) (figures []figure, _ error) {
	before, count := liveHeap(), 0
	reader, err := recordio.OpenReader(ctx, client, recordsPath, recordio.ReaderConfig{})
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	for record, err := range reader.All() {
		if err != nil || record.ID.Sequence != 0 {
			return nil, errors.Join(err, fmt.Errorf("record %d is not the first of its producer", count))
		}
		count++
		if count == producers {
			figures = append(figures, figure{what: "Live heap of a reader", unit: "MB", values: []float64{(liveHeap() - before) / 1e6}})
		}
	}
	cursor, err := reader.Cursor().MarshalBinary()
	if err != nil || count != producers {
		return nil, errors.Join(err, fmt.Errorf("read %d records of %d", count, producers))
	}
	return append(figures, figure{what: "Its cursor", unit: "B", values: []float64{float64(len(cursor))}}), nil
}
