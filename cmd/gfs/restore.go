package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/printable"
)

func newRestoreCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "restore SOURCE DIR",
		Short: "Make a master's directory from a backup, or from the last surviving master",
		Long: `Fill the empty DIR for a lone master, which others can then join. SOURCE is a file from
'gfs backup', or the directory of a stopped master whose peers are lost for good.
Make sure first that a majority of the old masters can never run again.`,
		Example: `  gfs restore /mnt/safe/gfs.backup /srv/gfs/master
  gfs restore /srv/gfs/master /srv/gfs/master2`,
		Args: operands("SOURCE", "DIR"),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := master.Restore(args[0], args[1]); err != nil {
				return err
			}
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "restored; run 'gfs master --dir "+printable.Line(args[1])+"' at an address that the chunkservers know")
			return err
		},
	}
}
