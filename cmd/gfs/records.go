package main

import (
	"reflect"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/recordio"
)

type recordsOptions struct {
	start            startFlags
	until            instant
	cursor, consumer string

	follow, count        bool
	ids, times           bool
	salvage, skipExpired bool
}

func newRecordsCommand(g *globals) *cobra.Command {
	var opts recordsOptions
	cmd := &cobra.Command{
		Use:   "records [--follow | --count] " + startUsage + " [--until TIME] [--consumer NAME | --cursor FILE] PATH|file:PATH",
		Short: "Print each record of a topic or a file once, one a line",
		Long: `Print each record of a topic or a record file once, one a line, in each producer's order.
file:PATH is a local copy of a file, and needs no cluster.

--consumer and --cursor keep the place, so that the next run starts there. With them,
--since, --last and --from-end only say where the first run starts.
--since, --until and --consumer need a topic. A time without a zone is local.`,
		Example: `  gfs records --last 10 --times /events
  gfs records --since 1h --count /events
  gfs records --follow --consumer billing /events
  gfs records --follow --cursor app.cursor /logs/app
  gfs records --salvage file:app.copy`,
		Args:    operands("PATH"),
		PreRunE: func(cmd *cobra.Command, args []string) error { return opts.check(cmd.Flags(), args[0]) },
		RunE: func(cmd *cobra.Command, args []string) error {
			unstallStdout(cmd)
			input := recordInput{cmd: cmd, name: args[0], salvage: opts.salvage, skipExpired: opts.skipExpired}
			if !strings.HasPrefix(input.name, localPrefix) {
				client, err := g.connect(cmd.Context())
				if err != nil {
					return input.adviseLocal(err)
				}
				defer client.Close()
				input.client = client
			}
			if opts.count {
				return countRecords(cmd.Context(), input, opts)
			}
			return printRecords(cmd.Context(), input, opts, g.timeout)
		},
	}
	flags := cmd.Flags()
	flags.BoolVarP(&opts.follow, "follow", "f", false, "go on printing records as they are appended")
	flags.BoolVar(&opts.count, "count", false, "print only how many records there are to print, and move no consumer or cursor")
	opts.start.register(flags)
	flags.Var(&opts.until, "until", "stop where --since with this time would start")
	flags.StringVar(&opts.consumer, "consumer", "", "`NAME` under which the cluster keeps the place")
	flags.StringVar(&opts.cursor, "cursor", "", "local `FILE` that keeps the place")
	flags.BoolVar(&opts.ids, "ids", false, "put PRODUCER:SEQUENCE and a tab before each record")
	flags.BoolVar(&opts.times, "times", false, "start each line with the record's time, in UTC, and a tab")
	flags.BoolVar(&opts.salvage, "salvage", false, "skip what is damaged, with a warning")
	flags.BoolVar(&opts.skipExpired, "skip-expired", false, "go on past records that expired unread, with a warning")
	return cmd
}

func (o *recordsOptions) check(flags *pflag.FlagSet, name string) error {
	local := strings.HasPrefix(name, localPrefix)
	switch {
	case o.cursor == "" && flags.Changed("cursor"):
		return usagef("--cursor needs a file name")
	case o.consumer == "" && flags.Changed("consumer"):
		return usagef("--consumer needs a name")
	case o.consumer != "" && o.cursor != "":
		return usagef("--consumer and --cursor each keep the place; give one")
	case o.count && o.follow:
		return usagef("--count needs an end, and --follow has none; give one")
	case o.count && (o.ids || o.times):
		return usagef("--count prints no records; leave out --ids and --times")
	case o.count && o.consumer != "" && !o.until.IsZero():
		return usagef("--count with --consumer counts all that is unread; leave out --until")
	case !o.until.IsZero() && o.start.since.After(o.until.Time):
		return usagef("--since is later than --until")
	case local && o.follow:
		return usagef("--follow needs a file in a cluster")
	case local && (o.consumer != "" || !o.start.since.IsZero() || !o.until.IsZero()):
		return usagef("--since, --until and --consumer need a topic in a cluster")
	}
	return o.start.check()
}

func (o *recordsOptions) readerConfig(input recordInput) recordio.ReaderConfig {
	cfg := input.config()
	cfg.Until = o.until.Time
	o.start.apply(&cfg)
	return cfg
}

// resume lets a place that was kept overrule the flags, even if it is the start of what was then an empty file.
func resume(cfg *recordio.ReaderConfig, after recordio.Cursor) {
	cfg.After = after
	cfg.Since, cfg.Last, cfg.FromEnd = time.Time{}, 0, false
}

func isStart(cursor recordio.Cursor) bool { return reflect.ValueOf(cursor).IsZero() }

// readsAll reports whether no flag but --cursor can make the command leave out records.
func (o *recordsOptions) readsAll() bool {
	return o.start == startFlags{} && o.until.IsZero() && o.consumer == ""
}
