package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/internal/progress"
	"github.com/gfskit/gfskit/recordio"
)

// recordTimeLayout has a fixed width, and is exact enough to give back to --since.
const recordTimeLayout = "2006-01-02T15:04:05.000000000Z"

// printRecords waits for up to timeout for what it is to follow to exist.
func printRecords(ctx context.Context, input recordInput, opts recordsOptions, timeout time.Duration) (err error) {
	var cursor *recordio.CursorFile
	cfg := opts.readerConfig(input)
	if opts.cursor != "" {
		cursor, err = recordio.OpenCursorFile(opts.cursor)
		if err != nil {
			return err
		}
		defer func() { err = cmp.Or(err, cursor.Close()) }()
		if after, found := cursor.Start(); found {
			resume(&cfg, after)
		}
	}
	resumed := !isStart(cfg.After)

	input.consumer = opts.consumer
	source, err := input.open(ctx, cfg)
	// A cursor says that the file has existed.
	if errors.Is(err, fs.ErrNotExist) && opts.follow && !resumed && !input.mayBeLocal() {
		input.warn("it does not exist yet; waiting for it")
		source, err = input.await(ctx, cfg, timeout)
	}
	if err != nil {
		return err
	}
	defer source.Close()
	if opts.follow {
		followed, err := input.client.Stat(ctx, input.name)
		if err != nil {
			return err
		}
		var stop context.CancelCauseFunc
		ctx, stop = context.WithCancelCause(ctx)
		defer stop(nil)
		go func() {
			if err := input.watchPath(ctx, followed); err != nil {
				stop(err)
			}
		}()
	}

	stdout := input.cmd.OutOrStdout()
	p := &recordPrinter{
		recordsOptions: opts, source: source,
		out:   output{bufio.NewWriterSize(stdout, 64*bytesize.KiB), progress.IsTerminal(stdout)},
		place: newPlace(source, cursor, stdout),
	}
	err = p.run(ctx)
	if errors.Is(context.Cause(ctx), errTopicGone) {
		err = errTopicGone
	}
	if err == nil && p.printed == 0 && source.Stats().DamagedBytes > 0 && !resumed && opts.readsAll() {
		return errNothingSound(input.name)
	}
	input.reportDamage("printed "+plural(p.printed, "record"), source.Stats())
	return input.readError(err)
}

func errNothingSound(name string) error {
	return refusal("read", name, "it is not a record file, or no record in it is sound")
}

// A recordPrinter copies records to stdout, with a place that is never ahead of it.
type recordPrinter struct {
	recordsOptions
	source  *recordSource
	out     output
	place   *place // nil without --cursor or --consumer
	printed int64
}

func (p *recordPrinter) run(ctx context.Context) error {
	// A place that cannot be saved shows here, before anything is printed.
	if err := p.checkpoint(ctx); err != nil {
		return err
	}
	err := p.catchUp(ctx)
	for err == nil && p.follow {
		err = p.idle(ctx)
		if err == nil {
			err = p.catchUp(ctx)
		}
	}
	if errors.Is(err, gfs.ErrFinal) {
		err = nil
	}
	// A place that was not saved matters more than why the reading stopped.
	return cmp.Or(p.checkpoint(ctx), err)
}

func (p *recordPrinter) catchUp(ctx context.Context) error {
	for record, err := range p.source.All() {
		if err == nil {
			err = p.print(record)
		}
		if err == nil && p.place != nil && p.place.untilDue() <= 0 {
			err = p.checkpoint(ctx)
		}
		// Only now may it stop, since the reader's place is past this record.
		if err = cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
	}
	return nil
}

// idle waits for more records, and saves the place meanwhile.
func (p *recordPrinter) idle(ctx context.Context) error {
	if err := p.out.Flush(); err != nil {
		return err
	}
	// A commit is work for the masters, so a trickle of records must not cause one each.
	if p.source.consumer != nil && p.place.untilDue() > 0 {
		briefly, cancel := context.WithTimeout(ctx, p.place.untilDue())
		defer cancel()
		err := p.source.wait(briefly)
		if err == nil || p.place.untilDue() > 0 {
			return err
		}
	}
	if err := p.checkpoint(ctx); err != nil {
		return err
	}
	return p.source.wait(ctx)
}

// print keeps a record to one line, and from acting on a terminal.
func (p *recordPrinter) print(record recordio.Record) error {
	switch {
	case p.times && record.Time.IsZero():
		fmt.Fprint(p.out, "-\t")
	case p.times:
		fmt.Fprint(p.out, record.Time.UTC().Format(recordTimeLayout), "\t")
	}
	if p.ids {
		fmt.Fprint(p.out, record.ID, "\t")
	}
	data := record.Data
	if p.out.terminal {
		data = []byte(printable.Text(string(data)))
	}
	if bytes.IndexByte(data, '\n') >= 0 {
		data = bytes.ReplaceAll(data, []byte("\n"), []byte(`\n`))
	}
	p.printed++
	_, _ = p.out.Write(data) // out keeps the error
	return p.out.WriteByte('\n')
}

func (p *recordPrinter) checkpoint(ctx context.Context) error {
	if err := p.out.Flush(); err != nil || p.place == nil {
		return err
	}
	return p.place.save(ctx, p.printed)
}
