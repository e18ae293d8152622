package main

import (
	"fmt"
	"text/tabwriter"
	"time"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/recordio"
)

func newConsumerCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "consumer",
		Short: "List, reset and remove the consumers of a topic",
		Long: `A consumer is a name under which the cluster keeps a reader's place in a topic.
'gfs records --consumer NAME' creates one, and moves it on.`,
		Example: `  gfs consumer list /events
  gfs consumer reset /events billing --since 1h`,
	}
	requireSubcommand(cmd)
	cmd.AddCommand(g.reader(newConsumerListCommand(g)), newConsumerResetCommand(g), newConsumerRemoveCommand(g))
	return cmd
}

func newConsumerListCommand(g *globals) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "list [--json] PATH",
		Short: "Show how far behind each consumer of a topic is",
		Long: `Show for each consumer how many records it has yet to read, the age of the oldest
of them, and how many it has missed because they expired first.`,
		Example: "  gfs consumer list /events",
		Args:    operands("PATH"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			topic, err := recordio.StatTopic(cmd.Context(), client, args[0])
			if err != nil {
				return err
			}
			return printTo(cmd, func(out *output) error {
				if asJSON {
					return out.json(describeConsumers(topic.Consumers))
				}
				printConsumers(out, topic.Consumers)
				return nil
			})
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON array")
	return cmd
}

func newConsumerResetCommand(g *globals) *cobra.Command {
	var start startFlags
	cmd := &cobra.Command{
		Use:   "reset " + startUsage + " PATH NAME",
		Short: "Move a consumer to the oldest record, or to another place",
		Long: `Move a consumer to the oldest record that the topic holds, or to where a flag says.
If it is running, it fails before it reads on, or over HTTP at its next commit.`,
		Example: `  gfs consumer reset /events billing
  gfs consumer reset /events billing --since '2026-03-01 09:00'
  gfs consumer reset /events billing --from-end`,
		Args:    operands("PATH", "NAME"),
		PreRunE: func(*cobra.Command, []string) error { return start.check() },
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			var cfg recordio.ReaderConfig
			start.apply(&cfg)
			return recordio.ResetConsumer(cmd.Context(), client, args[0], args[1], cfg)
		}),
	}
	start.register(cmd.Flags())
	return cmd
}

func newConsumerRemoveCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:     "remove PATH NAME...",
		Short:   "Forget consumers and their places",
		Long:    "Forget consumers and their places. One that is running fails before it reads on,\nor over HTTP at its next commit.",
		Example: "  gfs consumer remove /events billing",
		Args:    operands("PATH", "NAME..."),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			for _, name := range args[1:] {
				if err := recordio.RemoveConsumer(cmd.Context(), client, args[0], name); err != nil {
					return err
				}
			}
			return nil
		}),
	}
}

type consumerJSON struct {
	Name          string  `json:"name"`
	LagRecords    int64   `json:"lag_records"`
	LagSeconds    float64 `json:"lag_seconds"`
	MissedRecords int64   `json:"missed_records"`
}

func describeConsumers(consumers []recordio.ConsumerInfo) []consumerJSON {
	described := make([]consumerJSON, len(consumers))
	for i, c := range consumers {
		described[i] = consumerJSON{c.Name, c.LagRecords, c.Lag.Seconds(), c.Missed}
	}
	return described
}

func printConsumers(out *output, consumers []recordio.ConsumerInfo) {
	if len(consumers) == 0 {
		return
	}
	columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(columns, "CONSUMER\tUNREAD\tLAG\tMISSED")
	for _, c := range consumers {
		fmt.Fprintf(columns, "%s\t%d\t%s\t%d\n", printable.Line(c.Name), c.LagRecords, withDays(c.Lag.Round(time.Second)), c.Missed)
	}
	_ = columns.Flush() // out keeps the error
}
