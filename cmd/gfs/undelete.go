package main

import (
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

func newUndeleteCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "undelete PATH...",
		Short: "Bring files or trees back from the trash",
		Long: `Bring back what was last removed from PATH, even if it went with a directory above it.
A pattern is matched against the paths that things were removed from.
For an earlier version, give its path in /.trash, which 'gfs trash' lists.`,
		Example: `  gfs undelete /logs/monday.log
  gfs undelete '/logs/*.log'`,
		Args: operands("PATH..."),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			for _, name := range args {
				err := client.Undelete(cmd.Context(), name)
				if isPattern(name, err) {
					err = undeleteMatches(cmd, client, name)
				}
				if err != nil {
					return err
				}
			}
			return nil
		}),
	}
}

// undeleteMatches goes on past a path that is taken, which would else keep the rest in the trash.
func undeleteMatches(cmd *cobra.Command, client *gfs.Client, pattern string) error {
	matches, err := matchDeleted(cmd, client, pattern)
	if err != nil {
		return err
	}
	if len(matches) == 0 {
		return refusal("undelete", pattern, "nothing in the trash matches")
	}
	taken := 0
	for _, match := range matches {
		if err := client.Undelete(cmd.Context(), match.Path()); errors.Is(err, fs.ErrExist) {
			warn(cmd, errors.Unwrap(err).Error())
			taken++
		} else if err != nil {
			return err
		}
	}
	if taken > 0 {
		return refusal("undelete", pattern, fmt.Sprintf("%d of %d stayed in the trash", taken, len(matches)))
	}
	return nil
}

func matchDeleted(cmd *cobra.Command, client *gfs.Client, pattern string) (matches []*gfs.FileInfo, err error) {
	if strings.HasPrefix(strings.TrimPrefix(pattern, "gfs:"), "/.trash/") {
		matches, err = gfs.Collect(client.Glob(cmd.Context(), pattern))
		return outermost(matches), err
	}
	items, err := client.GlobTrash(cmd.Context(), pattern)
	for _, item := range items {
		if _, ok := spared(pattern, item.OriginalPath); !ok {
			matches = append(matches, item.Info)
		}
	}
	return matches, err
}
