package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/printable"
)

const defaultValidity = 365 * 24 * time.Hour

func newCredentialsCommand(g *globals) *cobra.Command {
	cmd := &cobra.Command{
		Use:   "credentials",
		Short: "Create a cluster's authority; issue and revoke credentials",
		Example: `  gfs credentials init pki
  gfs credentials issue alice --ca pki --group analysts
  gfs credentials revoke alice --ca pki --credentials pki/admin.pem`,
	}
	requireSubcommand(cmd)
	revoke := newRevokeCommand(g)
	g.register(revoke.Flags())
	cmd.AddCommand(newInitCommand(), newIssueCommand(), revoke)
	return cmd
}

func subjectFlags(flags *pflag.FlagSet, subject *auth.Subject) {
	flags.StringSliceVar(&subject.Hosts, "host", nil, "`NAME` or IP address at which browsers and other HTTP clients reach the servers; repeat it for each")
	durationVar(flags, &subject.Life, "valid-for", defaultValidity, "how long the credentials last")
}

func newInitCommand() *cobra.Command {
	var subject auth.Subject
	cmd := &cobra.Command{
		Use:   "init DIR",
		Short: "Create an authority, and credentials for the servers and an admin",
		Long: `Create a cluster's certificate authority in DIR, with server.pem for every daemon's
--credentials and admin.pem for you. No daemon needs the authority's key, so keep DIR off the servers.`,
		Example: "  gfs credentials init pki --host gfs.example.com",
		Args:    operands("DIR"),
		RunE: func(cmd *cobra.Command, args []string) error {
			dir := authorityDir(args[0])
			if err := dir.create(subject); err != nil {
				return err
			}
			return printTo(cmd, func(out *output) error {
				fmt.Fprintf(out, "%s\tfor every daemon\n%s\tfor the admin\n%s\tfor browsers and curl to trust\n%s\tissues more; keep it private\n",
					out.name(dir.file(serverFile)), out.name(dir.file(adminFile)), out.name(dir.file(certificateFile)), out.name(dir.file(authorityFile)))
				return nil
			})
		},
	}
	subjectFlags(cmd.Flags(), &subject)
	return cmd
}

func newIssueCommand() *cobra.Command {
	var (
		subject              auth.Subject
		dir, output          string
		admin, server, force bool
	)
	cmd := &cobra.Command{
		Use:   "issue NAME --ca DIR [--group GROUP] [--admin] [--server]",
		Short: "Write a credentials file for a user or a server",
		Long: `Write a credentials file, NAME.pem. To renew credentials, issue them again and copy
the new file over the old one: whatever is running notices within a second.
Without --host, a server's are for the hosts of DIR/server.pem.`,
		Example: `  gfs credentials issue alice --ca pki --group analysts
  gfs credentials issue server --ca pki --server --output renewed.pem`,
		Args: operands("NAME"),
		RunE: func(cmd *cobra.Command, args []string) error {
			subject.User = args[0]
			for _, group := range subject.Groups {
				if group == auth.Admins || group == auth.Servers {
					return usagef("the group %s is given by --admin or --server", group)
				}
			}
			switch {
			case server:
				if len(subject.Hosts) == 0 {
					subject.Hosts, _ = auth.Hosts(authorityDir(dir).file(serverFile)) // it may have been moved to the servers
				}
				subject = serverSubject(subject)
			case len(subject.Hosts) > 0:
				return usagef("--host is for --server")
			case admin:
				subject.Groups = append(subject.Groups, auth.Admins)
			case subject.User == auth.AdminUser:
				return usagef("%s owns the root directory, so that name takes --admin", auth.AdminUser)
			}
			name := cmp.Or(output, subject.User+".pem")
			if _, err := os.Lstat(name); err == nil && !force {
				return refusal("issue", name, "already exists; add -f to replace it")
			}
			if err := authorityDir(dir).issue(subject, name); err != nil {
				return err
			}
			summary := "wrote " + name + ", valid until " + time.Now().Add(subject.Life).Format(time.DateOnly)
			if server {
				summary += ", for " + strings.Join(subject.Hosts, ", ")
			}
			_, err := fmt.Fprintln(cmd.OutOrStdout(), printable.Line(summary))
			return err
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&dir, "ca", "", "`DIR` from 'gfs credentials init' (required)")
	flags.StringSliceVar(&subject.Groups, "group", nil, "`GROUP` that the user is in; repeat it for each")
	flags.BoolVar(&admin, "admin", false, "pass every permission check, and manage the cluster")
	flags.BoolVar(&server, "server", false, "be for daemons")
	flags.StringVarP(&output, "output", "o", "", "`FILE` to write (default: NAME.pem)")
	flags.BoolVarP(&force, "force", "f", false, "replace the file")
	subjectFlags(flags, &subject)
	requireFlag(cmd, "ca")
	return cmd
}

func newRevokeCommand(g *globals) *cobra.Command {
	var dir string
	cmd := &cobra.Command{
		Use:   "revoke FILE | NAME --ca DIR",
		Short: "Make the cluster refuse credentials, for good",
		Long: `Make every daemon refuse, within seconds, the credentials or certificate in FILE, or all that
the authority in --ca has issued to NAME. Their tokens and jobs end too. It takes an admin.`,
		Example: `  gfs credentials revoke alice --ca pki
  gfs credentials revoke old-server.pem`,
		Args: operands("FILE"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) (err error) {
			files := args
			if dir != "" && args[0] == client.User().Name {
				err = refusal("revoke", args[0], "that is you; use another admin's credentials, or name an old file")
			} else if dir != "" {
				files, err = authorityDir(dir).issuedTo(args[0])
			} else if _, err = os.Stat(args[0]); errors.Is(err, fs.ErrNotExist) && filepath.Ext(args[0]) == "" {
				err = refusal("revoke", args[0], "no such file; to revoke a user by name, add --ca DIR")
			}
			if err != nil {
				return err
			}
			for _, file := range files {
				if err := client.RevokeCredentials(cmd.Context(), file); err != nil {
					return err
				}
				fmt.Fprintln(cmd.OutOrStdout(), "revoked", printable.Line(file))
			}
			return nil
		}),
	}
	cmd.Flags().StringVar(&dir, "ca", "", "`DIR` from 'gfs credentials init', which knows what it issued to NAME")
	return cmd
}
