package main

import (
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

func newTokenCommand(g *globals) *cobra.Command {
	var life time.Duration
	cmd := &cobra.Command{
		Use:   "token [--valid-for DURATION]",
		Short: "Print a token that stands for you over HTTP",
		Long: `Print a token that stands for you at the dashboard and other HTTP routes. Keep it as
you would a password. It ends early if your credentials expire or are revoked.`,
		Example: `  curl --cacert pki/ca.crt -H "Authorization: Bearer $(gfs token)" https://gfs.example.com:7780/metrics`,
		Args:    operands(),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, _ []string) error {
			token, err := client.Token(cmd.Context(), life)
			if err == nil {
				_, err = fmt.Fprintln(cmd.OutOrStdout(), token)
			}
			return err
		}),
	}
	durationVar(cmd.Flags(), &life, "valid-for", 24*time.Hour, "how long it lasts, up to 720h")
	return cmd
}
