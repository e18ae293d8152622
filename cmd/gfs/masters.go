package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/printable"
)

func newRemoveMasterCommand(g *globals) *cobra.Command {
	return &cobra.Command{
		Use:   "remove-master ADDR",
		Short: "Take a master out of the cluster for good",
		Long: `Take a master out of the cluster for good; if it is running, it stops.
To add a master, or replace one, just start it on an empty --dir with --peers.`,
		Example: "  gfs remove-master 10.0.0.3:7700",
		Args:    operands("ADDR"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			return client.RemoveMaster(cmd.Context(), args[0])
		}),
	}
}

func newBackupCommand(g *globals) *cobra.Command {
	var force bool
	cmd := &cobra.Command{
		Use:     "backup [-f] FILE|-",
		Short:   "Save the masters' metadata in a local file",
		Long:    "Save all names, and which chunks each file has, while the cluster serves. File data is not in it.",
		Example: "  gfs backup -f /mnt/safe/gfs.backup",
		Args:    operands("FILE"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			name, save := args[0], func(w io.Writer) error { return client.Backup(cmd.Context(), w) }
			if name == "-" {
				return save(cmd.OutOrStdout())
			}
			if info, err := os.Lstat(name); err == nil && !info.Mode().IsRegular() {
				return refusal("backup", name, "is not a regular file")
			} else if err == nil && !force {
				return refusal("backup", name, "already exists; add -f to replace it")
			}
			return unstaged(disk.Replace(disk.OS{}, filepath.Clean(name), save), name+disk.TempSuffix, name)
		}),
	}
	cmd.Flags().BoolVarP(&force, "force", "f", false, "replace the file, once the new one is whole")
	return cmd
}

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
