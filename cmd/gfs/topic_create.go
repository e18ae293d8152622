package main

import (
	"errors"
	"io/fs"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

func newTopicCreateCommand(g *globals) *cobra.Command {
	var (
		settings topicSettings
		from     string
		salvage  bool
	)
	cmd := &cobra.Command{
		Use:   "create " + topicSettingsUsage + " [--from FILE [--salvage]] PATH",
		Short: "Create a topic",
		Long: `Create a topic, and its parents. Without --keep or --keep-bytes nothing expires.

--from fills it with each record of a record file, byte for byte, and leaves that file
as it is. The topic appears with all of them, or not at all.`,
		Example: `  gfs topic create /events --keep 7d --keep-bytes 100GiB
  gfs topic create /clicks --from /queues/clicks`,
		Args: operands("PATH"),
		PreRunE: func(cmd *cobra.Command, _ []string) error {
			switch {
			case from == "" && cmd.Flags().Changed("from"):
				return usagef("--from needs a record file")
			case from == "" && salvage:
				return usagef("--salvage needs --from")
			}
			return nil
		},
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			var cfg recordio.TopicConfig
			settings.apply(&cfg)
			if from == "" {
				return recordio.CreateTopic(cmd.Context(), client, args[0], cfg)
			}
			input := recordInput{cmd: cmd, client: client, name: from, salvage: salvage}
			source, err := input.open(cmd.Context(), input.config())
			if err != nil {
				return err
			}
			defer source.Close()
			err = recordio.CreateTopicFrom(cmd.Context(), client, args[0], cfg, source.Reader)
			if failed, ok := errors.AsType[*fs.PathError](err); ok && salvageable(err) {
				return input.readError(failed.Err) // a local file's reader does not know its name
			} else if err != nil {
				return err
			}
			input.reportDamage("copied the sound records", source.Stats())
			return nil
		}),
	}
	settings.register(cmd.Flags())
	cmd.Flags().StringVar(&from, "from", "", "record `FILE` to copy in: a path in the cluster, or file:PATH for a local one")
	cmd.Flags().BoolVar(&salvage, "salvage", false, "skip what is damaged in that file, with a warning")
	return cmd
}
