package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"slices"

	"github.com/gfskit/gfskit/recordio"
)

var (
	topicHTTPRow = row{name: "topic-http", prepare: func(ctx context.Context, l *lab) (*contest, error) {
		return prepareBatches(ctx, l, "")
	}}
	topicHTTPNamedRow = row{name: "topic-http-named", prepare: func(ctx context.Context, l *lab) (*contest, error) {
		return prepareBatches(ctx, l, "name")
	}}
)

const batchRecords = 1000

// prepareBatches has one client, in this process, send each batch when the one before is durable.
func prepareBatches(ctx context.Context, l *lab, producer string) (*contest, error) {
	r, err := l.topicLab(ctx)
	if err != nil {
		return nil, err
	}
	gateway, err := r.AddGateway(ctx)
	if err != nil {
		return nil, err
	}
	n := max(int(l.size)/4/recordBytes/batchRecords, 2) * batchRecords
	text := make([]byte, n*recordBytes)
	_, _ = rand.NewChaCha8([32]byte{}).Read(text) // it cannot fail
	for i := range text {
		text[i] = '0' + text[i]%64
	}
	if r.in, err = writeInput(l.path("letters"), bytes.NewReader(text), int64(len(text))); err != nil {
		return nil, err
	}
	batches := slices.Collect(slices.Chunk(slices.Collect(slices.Chunk(text, recordBytes)), batchRecords))
	var bodies [][]byte
	for _, batch := range batches {
		bodies = append(bodies, append(bytes.Join(batch, []byte("\n")), '\n'))
	}

	who := "an unnamed producer"
	if producer != "" {
		who = "a named producer"
	}
	check := func(ctx context.Context) error { return r.checkAndPurgeTopic(ctx, n) }
	posts := contestant{
		name: fmt.Sprintf("POSTs of %d records, by %s", batchRecords, who), setUp: r.createTopic, check: check,
		run: func(ctx context.Context) error {
			return postAll(ctx, "http://"+gateway.Addr+"/records/v1"+recordsPath, producer, bodies)
		},
	}
	appends := contestant{
		name: "AppendBatch of the same, in Go", setUp: r.createTopic, check: check, minRatio: 0.5,
		run: func(ctx context.Context) error {
			appender, err := recordio.OpenAppender(ctx, r.client, recordsPath, recordio.AppenderConfig{Producer: producer})
			if err != nil {
				return err
			}
			for i := 0; i < len(batches) && err == nil; i++ {
				err = appender.AppendBatch(ctx, batches[i], nil)
			}
			return errors.Join(err, appender.Close())
		},
	}
	return &contest{gfs: posts, rivals: []contestant{appends}, bytes: int64(len(text)), note: func() string { return fmt.Sprint(len(batches), " batches") }}, nil
}

func postAll(ctx context.Context, url, producer string, bodies [][]byte) error {
	for i, body := range bodies {
		query := ""
		if producer != "" {
			query = fmt.Sprintf("?producer=%s&sequence=%d", producer, i*batchRecords)
		}
		req, err := http.NewRequestWithContext(ctx, http.MethodPost, url+query, bytes.NewReader(body))
		if err != nil {
			return err
		}
		resp, err := http.DefaultClient.Do(req)
		if err != nil {
			return err
		}
		answer, err := io.ReadAll(resp.Body)
		resp.Body.Close()
		if err != nil || resp.StatusCode != http.StatusOK {
			return errors.Join(err, fmt.Errorf("%s gave %s: %s", req.URL, resp.Status, answer))
		}
	}
	return nil
}
