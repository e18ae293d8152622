package main

import (
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/disk"
)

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
