package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

// healthJSON counts chunks.
type healthJSON struct {
	Chunks          int64 `json:"chunks"`
	UnderReplicated int64 `json:"under_replicated"`
	Missing         int64 `json:"missing"`
	Corrupt         int64 `json:"corrupt"`
}

func describeHealth(h gfs.Health) healthJSON {
	return healthJSON{h.Chunks, h.UnderReplicated, h.Missing, h.Corrupt}
}

type fsckJSON struct {
	healthJSON
	Unreadable int64         `json:"unreadable"`
	Problems   []problemJSON `json:"problems"`
}

type problemJSON struct {
	Path        string `json:"path"`
	Offset      int64  `json:"offset"`
	Description string `json:"description"`
}

func newFsckCommand(g *globals) *cobra.Command {
	var asJSON, verify, discardUnknown, discardLost bool
	cmd := &cobra.Command{
		Use:   "fsck [--json] [--verify] [PATH]",
		Short: "Check the replicas of a file or tree",
		Long: `Count the chunks under PATH (default: /) that lack replicas or have damaged ones,
and name the worst. The exit status is 1 if any data cannot be read.
The master repairs what it can by itself.`,
		Example: `  gfs fsck
  gfs fsck --verify /photos`,
		Args: operands("[PATH]"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			ctx, name := cmd.Context(), pathOrRoot(args)
			if discardUnknown {
				if len(args) > 0 {
					return usagef("--discard-unknown applies to the whole cluster, so it takes no PATH")
				}
				if err := client.DiscardUnknownChunks(ctx); err != nil {
					return err
				}
			}
			if discardLost {
				bytes, err := client.DiscardLost(ctx, name)
				if err != nil {
					return err
				}
				fmt.Fprintf(cmd.ErrOrStderr(), "discarded %s that no replica had\n", plural(bytes, "byte"))
			}
			check := client.Check
			if verify {
				check = client.Verify
			}
			found, err := check(ctx, name)
			if err != nil {
				return err
			}
			report := fsckJSON{describeHealth(found.Health), found.Unreadable, make([]problemJSON, len(found.Problems))}
			for i, p := range found.Problems {
				report.Problems[i] = problemJSON{p.Path, p.Offset, p.Description}
			}
			err = printTo(cmd, func(out *output) error {
				if asJSON {
					return out.json(report)
				}
				report.print(out)
				return nil
			})
			if err == nil && report.Unreadable > 0 {
				remedy := "do what the problem says, or write those files again, unless a chunkserver that is down has good copies"
				if report.Missing > 0 {
					remedy = "bring back any dead chunkserver"
				}
				return refusal("fsck", name, "data in "+plural(report.Unreadable, "chunk")+" cannot be read; "+remedy)
			}
			return err
		}),
	}
	flags := cmd.Flags()
	flags.BoolVar(&asJSON, "json", false, "print a JSON object")
	flags.BoolVar(&verify, "verify", false, "read every replica and compare it with its checksums")
	flags.BoolVar(&discardUnknown, "discard-unknown", false, "after a master was restored from a backup: delete the chunks written since, for good")
	flags.BoolVar(&discardLost, "discard-lost", false, "cut files that are longer than any replica back to what was acknowledged")
	return cmd
}

func (r fsckJSON) print(out *output) {
	fmt.Fprintf(out, "%s: %d under-replicated, %d missing, %d corrupt\n",
		plural(r.Chunks, "chunk"), r.UnderReplicated, r.Missing, r.Corrupt)
	var rows [][]string
	for _, p := range r.Problems {
		rows = append(rows, []string{p.Path, fmt.Sprint(p.Offset), p.Description})
	}
	out.table([]string{"PATH", "OFFSET", "PROBLEM"}, rows)
}
