package main

import (
	"context"
	"fmt"
	"slices"

	"github.com/gfskit/gfskit/recordio"
)

// countRecords prints how many records printRecords would. It neither moves a place nor takes it from its owner.
func countRecords(ctx context.Context, input recordInput, opts recordsOptions) error {
	var n int64
	var err error
	if opts.consumer != "" {
		n, err = countUnread(ctx, input, opts)
	} else {
		n, err = countByReader(ctx, input, opts)
	}
	if err != nil {
		return err
	}
	_, err = fmt.Fprintln(input.cmd.OutOrStdout(), n)
	return err
}

func countUnread(ctx context.Context, input recordInput, opts recordsOptions) (int64, error) {
	topic, err := recordio.StatTopic(ctx, input.client, input.name)
	if err != nil {
		return 0, err
	}
	i := slices.IndexFunc(topic.Consumers, func(c recordio.ConsumerInfo) bool { return c.Name == opts.consumer })
	if i < 0 {
		input.warn(fmt.Sprintf("it has no consumer named %q; this counts what a new one would read", opts.consumer))
		return countByReader(ctx, input, opts)
	}
	consumer := topic.Consumers[i]
	if consumer.Missed > 0 {
		expired := &recordio.ExpiredError{Missed: consumer.Missed}
		if !opts.skipExpired {
			return 0, input.readError(expired)
		}
		input.warn(expired.Error())
	}
	return consumer.LagRecords, nil
}

func countByReader(ctx context.Context, input recordInput, opts recordsOptions) (int64, error) {
	cfg := opts.readerConfig(input)
	if opts.cursor != "" {
		after, found, err := recordio.ReadCursorFile(opts.cursor)
		if err != nil {
			return 0, err
		}
		if found {
			resume(&cfg, after)
		}
	}
	source, err := input.open(ctx, cfg)
	if err != nil {
		return 0, err
	}
	defer source.Close()
	n, err := source.Count()
	if err != nil {
		return 0, input.readError(err)
	}
	if n == 0 && source.Stats().DamagedBytes > 0 && isStart(cfg.After) && opts.readsAll() {
		return 0, errNothingSound(input.name)
	}
	input.reportDamage("counted "+plural(n, "record"), source.Stats())
	return n, nil
}
