package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

func newTopicCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "topic",
		Short: "Create, change and inspect topics: streams of records that expire",
		Long: `A topic holds records, as a record file does, in a series of files called segments.
It can drop its oldest segments by age or by size.

'gfs append' writes to a topic, and 'gfs records' reads it. 'gfs consumer' lists, resets
and removes its consumers. 'gfs rm -r' removes it.`,
		Example: `  gfs topic create /events --keep 7d
  gfs topic show /events`,
	}
	requireSubcommand(cmd)
	cmd.AddCommand(newTopicCreateCommand(g), newTopicSetCommand(g), g.reader(newTopicShowCommand(g)), g.reader(newTopicListCommand(g)))
	return cmd
}

func newTopicSetCommand(g *globals) *cobra.Command {
	var settings topicSettings
	cmd := &cobra.Command{
		Use:   "set " + topicSettingsUsage + " PATH",
		Short: "Change a topic's settings",
		Long: `Change the settings that are given, and leave the others. What a lower limit
no longer keeps is deleted within seconds, and does not go to the trash.

A snapshot of a topic starts to expire with this command, even if no setting is given.`,
		Example: `  gfs topic set /events --keep 30d --keep-bytes 500GiB
  gfs topic set /events --keep none --segment-age default`,
		Args: operands("PATH"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			return recordio.SetTopic(cmd.Context(), client, args[0], settings.apply)
		}),
	}
	settings.register(cmd.Flags())
	return cmd
}

func newTopicListCommand(g *globals) *cobra.Command {
	type pathJSON struct {
		Path string `json:"path"`
	}
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "list [--json]",
		Short:   "List the topics that you can reach",
		Example: "  gfs topic list",
		Args:    operands(),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, _ []string) error {
			paths, err := recordio.ListTopics(cmd.Context(), client)
			if err != nil {
				return err
			}
			return printTo(cmd, func(out *output) error {
				if asJSON {
					topics := make([]pathJSON, len(paths))
					for i, path := range paths {
						topics[i].Path = path
					}
					return out.json(topics)
				}
				for _, path := range paths {
					fmt.Fprintln(out, out.name(path))
				}
				return nil
			})
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON array")
	return cmd
}
