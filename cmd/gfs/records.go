package main

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/internal/progress"
	"github.com/gfskit/gfskit/recordio"
)

type recordsOptions struct {
	follow, ids, salvage bool
	cursor               string
}

func newRecordsCommand(g *globals) *cobra.Command {
	var opts recordsOptions
	cmd := &cobra.Command{
		Use:   "records [--follow] [--cursor FILE] [--ids] [--salvage] PATH|file:PATH",
		Short: "Print each record of a file once, one a line",
		Long: `Print each record of a file once, one a line, in each producer's order.
file:PATH is a local copy, and needs no cluster.`,
		Example: `  gfs records /logs/app
  gfs records --follow --cursor app.cursor /logs/app
  gfs records --salvage file:app.copy`,
		Args: operands("PATH"),
		RunE: func(cmd *cobra.Command, args []string) error {
			switch {
			case opts.follow && strings.HasPrefix(args[0], localPrefix):
				return usagef("--follow needs a file in a cluster")
			case opts.cursor == "" && cmd.Flags().Changed("cursor"):
				return usagef("--cursor needs a file name")
			}
			unstallStdout(cmd)
			return printRecords(cmd, g, args[0], opts)
		},
	}
	cmd.Flags().BoolVarP(&opts.follow, "follow", "f", false, "go on printing records as they are appended")
	cmd.Flags().StringVar(&opts.cursor, "cursor", "", "local `FILE` that keeps the place, so that the next run starts there")
	cmd.Flags().BoolVar(&opts.ids, "ids", false, "start each line with PRODUCER:SEQUENCE and a tab")
	cmd.Flags().BoolVar(&opts.salvage, "salvage", false, "skip what is damaged, with a warning")
	return cmd
}

func printRecords(cmd *cobra.Command, g *globals, name string, opts recordsOptions) error {
	cursor, after, err := loadCursor(opts.cursor)
	if err != nil {
		return err
	}
	warn := func(message string) { warn(cmd, name+": "+message) }
	cfg := recordio.ReaderConfig{After: after}
	if opts.salvage {
		cfg.Salvage = func(damage *recordio.DamageError) { warn(damage.Error()) }
	}
	source, err := openRecords(cmd.Context(), g, name, cfg)
	// A cursor says that the file has existed, and a local file that the user may mean that.
	if _, localErr := os.Stat(name); errors.Is(err, fs.ErrNotExist) && opts.follow && !cursor.resumed() && localErr != nil {
		warn("it does not exist yet; waiting for it")
		source, err = awaitRecords(cmd.Context(), g, name, cfg)
	}
	if errors.Is(err, recordio.ErrNotRecords) {
		return fmt.Errorf("%w; if it is one whose start is damaged, add --salvage", err)
	} else if err != nil {
		return err
	}
	defer source.close()
	if opts.follow {
		ctx, stop := context.WithCancel(cmd.Context())
		defer stop()
		go func() {
			if source.awaitReplacement(ctx, name) {
				warn("it was moved, removed or replaced; this goes on following the old file")
			}
		}()
	}

	stdout := cmd.OutOrStdout()
	p := &recordPrinter{
		recordsOptions: opts, reader: source.Reader, place: cursor,
		out: output{bufio.NewWriterSize(stdout, 64*bytesize.KiB), progress.IsTerminal(stdout)},
	}
	if cursor != nil {
		cursor.syncFirst(stdout)
	}
	err = p.run(cmd.Context())
	stats := source.Stats()
	if err == nil && p.printed == 0 && stats.DamagedBytes > 0 && !cursor.resumed() {
		return refusal("read", name, "it is not a record file, or no record in it is sound")
	}
	if stats.DamagedRanges > 0 || stats.Missing > 0 {
		warn(fmt.Sprintf("printed %s; skipped %s in %s; known to be lost: %s", plural(p.printed, "record"),
			plural(stats.DamagedBytes, "byte"), plural(stats.DamagedRanges, "damaged range"), plural(stats.Missing, "record")))
	}
	if err != nil && !namesPath(err) {
		err = &fs.PathError{Op: "read", Path: name, Err: err}
	}
	if salvageable(err) {
		return fmt.Errorf("%w; add --salvage to read on", err)
	}
	return err
}

// A recordPrinter copies records to stdout, with a cursor that is never ahead of it.
type recordPrinter struct {
	recordsOptions
	reader  *recordio.Reader
	out     output
	place   *cursorFile // nil without --cursor
	printed int64
}

func (p *recordPrinter) run(ctx context.Context) error {
	// A cursor that cannot be saved shows here, before anything is printed.
	err := p.checkpoint()
	for err == nil {
		err = p.catchUp(ctx)
		// A cursor that was not saved matters more than why the reading stopped.
		if err = cmp.Or(p.checkpoint(), err); err != nil || !p.follow {
			break
		}
		err = p.reader.Wait(ctx)
		if errors.Is(err, gfs.ErrFinal) {
			return nil
		}
	}
	return err
}

func (p *recordPrinter) catchUp(ctx context.Context) error {
	for record, err := range p.reader.All() {
		if err == nil {
			err = p.print(record)
		}
		if err == nil && p.place != nil && p.place.due() {
			err = p.checkpoint()
		}
		// Only now may it stop, since the reader's cursor is past this record.
		if err != nil {
			return err
		} else if err := ctx.Err(); err != nil {
			return err
		}
	}
	return nil
}

// print keeps a record to one line, and from acting on a terminal.
func (p *recordPrinter) print(record recordio.Record) error {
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

func (p *recordPrinter) checkpoint() error {
	if err := p.out.Flush(); err != nil || p.place == nil {
		return err
	}
	return p.place.save(p.reader.Cursor())
}

func salvageable(err error) bool {
	return errors.As(err, new(*recordio.DamageError)) || errors.Is(err, recordio.ErrMissing) || errors.Is(err, gfs.ErrCorrupt)
}
