package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

func newChownCommand(g *globals) *cobra.Command {
	var recursive bool
	cmd := &cobra.Command{
		Use:   "chown [-R] [OWNER][:GROUP] PATH...",
		Short: "Set the owner and the group of a file or directory",
		Long:  "Set the owner, which takes an admin, or the group, which an owner can choose among the owner's own.\nWhat is created in a directory takes its group.\nA PATH can be a pattern. A topic's consumers are left alone, unless PATH names _consumers.",
		Example: `  gfs chown alice /home/alice
  gfs chown -R :analysts /team`,
		Args: cobra.MatchAll(operands("OWNER", "PATH..."), func(_ *cobra.Command, args []string) error {
			if strings.Trim(args[0], ":") == "" {
				return usagef("name an OWNER, a :GROUP or both")
			}
			return nil
		}),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			owner, group, _ := strings.Cut(args[0], ":")
			return changeEach(cmd, client, args[1:], recursive, func(ctx context.Context, info *gfs.FileInfo, _ topicPart) error {
				return client.Chown(ctx, info.Path(), owner, group)
			})
		}),
	}
	cmd.Flags().BoolVarP(&recursive, "recursive", "R", false, "also change everything below")
	return cmd
}
