package main

import (
	"fmt"
	"runtime"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/internal/release"
)

func newVersionCommand() *cobra.Command {
	return &cobra.Command{
		Use:     "version",
		Short:   "Print the version",
		Example: "  gfs version",
		Args:    operands(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			_, err := fmt.Fprintln(cmd.OutOrStdout(), "gfs", version())
			return err
		},
	}
}

// version describes this build.
func version() string {
	return fmt.Sprintf("%s %s %s/%s", release.Version(), runtime.Version(), runtime.GOOS, runtime.GOARCH)
}
