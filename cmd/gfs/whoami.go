package main

import (
	"fmt"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

type userJSON struct {
	User    string    `json:"user"`
	Groups  []string  `json:"groups"`
	Admin   bool      `json:"admin"`
	Expires time.Time `json:"expires,omitzero"`
}

func newWhoamiCommand(g *globals) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:     "whoami [--json]",
		Short:   "Show who the cluster takes you for",
		Example: "  gfs whoami --credentials alice.pem",
		Args:    operands(),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, _ []string) error {
			user := client.User()
			return printTo(cmd, func(out *output) error {
				if asJSON {
					return out.json(userJSON{user.Name, append([]string{}, user.Groups...), user.Admin, user.Expires.UTC()})
				}
				fmt.Fprintln(out, "User:   ", user.Name)
				if len(user.Groups) > 0 {
					fmt.Fprintln(out, "Groups: ", strings.Join(user.Groups, ", "))
				}
				if !user.Expires.IsZero() {
					fmt.Fprintln(out, "Expires:", localTime(user.Expires))
				}
				return nil
			})
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON object")
	return cmd
}
