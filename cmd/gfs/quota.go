package main

import (
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/gfs"
)

type quotaJSON struct {
	Path     string `json:"path"`
	Bytes    int64  `json:"bytes"`
	MaxBytes int64  `json:"max_bytes,omitzero"`
	Files    int64  `json:"files"`
	MaxFiles int64  `json:"max_files,omitzero"`
}

// A limit is a flag that also takes "none", which leaves it zero.
type limit struct{ pflag.Value }

func (l limit) Set(s string) error {
	if s == "none" {
		return nil
	}
	if err := l.Value.Set(s); err != nil {
		return fmt.Errorf("%w, or \"none\"", err)
	}
	return nil
}

func newQuotaCommand(g *globals) *cobra.Command {
	var (
		bytes  size
		files  count
		asJSON bool
	)
	cmd := &cobra.Command{
		Use:   "quota [--bytes SIZE|none] [--files N|none] [--json] PATH",
		Short: "Show or set how much a directory may hold",
		Long: `Show the quotas at and above a path, after setting those given, which takes an admin.
Bytes count once, whatever their replication. Directories count as files. The trash does not count.`,
		Example: `  gfs quota --bytes 100GiB --files 100000 /home/alice
  gfs quota /home/alice
  gfs quota --files none /home/alice`,
		Args: operands("PATH"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) (err error) {
			if cmd.Flags().Changed("bytes") {
				err = client.SetByteQuota(cmd.Context(), args[0], int64(bytes))
			}
			if cmd.Flags().Changed("files") && err == nil {
				err = client.SetFileQuota(cmd.Context(), args[0], int64(files))
			}
			if err != nil {
				return err
			}
			quotas, err := client.Quotas(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			return printTo(cmd, func(out *output) error {
				if asJSON {
					list := []quotaJSON{}
					for _, q := range quotas {
						list = append(list, quotaJSON{q.Path, q.Bytes, q.MaxBytes, q.Files, q.MaxFiles})
					}
					return out.json(list)
				}
				printQuotas(out, args[0], quotas)
				return nil
			})
		}),
	}
	cmd.Flags().Var(limit{&bytes}, "bytes", "most bytes in the files below, or none")
	cmd.Flags().Var(limit{&files}, "files", "most files and directories below, or none")
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON array")
	return cmd
}

func printQuotas(out *output, path string, quotas []gfs.Quota) {
	if len(quotas) == 0 {
		fmt.Fprintln(out, out.name(path), "has no quota")
	}
	for _, q := range quotas {
		bytes, files := approx(q.Bytes), plural(q.Files, "file")
		if q.MaxBytes > 0 {
			bytes += " of " + approx(q.MaxBytes)
		}
		if q.MaxFiles > 0 {
			files = fmt.Sprint(q.Files, " of ", plural(q.MaxFiles, "file"))
		}
		fmt.Fprintf(out, "%s: %s, %s\n", out.name(q.Path), bytes, files)
	}
}
