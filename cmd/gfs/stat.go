package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

type statJSON struct {
	fileJSON
	RetentionSeconds float64           `json:"retention_seconds"`
	Final            bool              `json:"final"`
	Attributes       map[string]string `json:"attributes"`
	Chunks           []chunkJSON       `json:"chunks"`

	retention duration
}

type chunkJSON struct {
	Offset   int64    `json:"offset"`
	Length   int64    `json:"length"`
	Replicas []string `json:"replicas"`
}

func newStatCommand(g *globals) *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "stat [--json] PATH",
		Short: "Describe a file and where its chunks are",
		Example: `  gfs stat /logs/today.log
  gfs stat --json /logs/today.log | jq '.chunks[0].replicas'`,
		Args: operands("PATH"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			file, err := stat(cmd.Context(), client, args[0])
			if err != nil {
				return err
			}
			return printTo(cmd, func(out *output) error {
				if asJSON {
					return out.json(file)
				}
				file.print(out)
				return nil
			})
		}),
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON object")
	return cmd
}

func stat(ctx context.Context, client *gfs.Client, name string) (*statJSON, error) {
	info, err := client.Stat(ctx, name)
	if err != nil {
		return nil, err
	}
	file := &statJSON{describeFile(info), info.Retention().Seconds(), info.Final(), map[string]string{}, []chunkJSON{}, duration(info.Retention())}
	maps.Copy(file.Attributes, info.Attributes())
	if info.IsDir() {
		return file, nil
	}
	f, err := client.Open(ctx, name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	chunks, err := f.Chunks(ctx)
	if err != nil && !errors.Is(err, fs.ErrPermission) { // only a reader is told where the data is
		return nil, err
	}
	for _, chunk := range chunks {
		replicas := make([]string, len(chunk.Replicas))
		for i, replica := range chunk.Replicas {
			replicas[i] = replica.Address
		}
		file.Chunks = append(file.Chunks, chunkJSON{chunk.Offset, chunk.Length, replicas})
	}
	return file, nil
}

func (s *statJSON) print(out *output) {
	fmt.Fprintln(out, "Path:       ", out.name(s.Path))
	switch {
	case s.Topic:
		fmt.Fprintln(out, "Type:        topic ('gfs topic show' describes it)")
	case s.Directory:
		fmt.Fprintln(out, "Type:        directory")
	default:
		fmt.Fprintf(out, "Size:        %s (%s)\n", approx(s.Size), plural(s.Size, "byte"))
	}
	fmt.Fprintln(out, "Owner:      ", s.Owner)
	fmt.Fprintln(out, "Group:      ", s.Group)
	fmt.Fprintln(out, "Mode:       ", s.Mode)
	fmt.Fprintln(out, "Replication:", s.Replication)
	if s.Topic { // not to be taken for how long its records are kept
		fmt.Fprintln(out, "Retention:  ", &s.retention, "in the trash")
	} else {
		fmt.Fprintln(out, "Retention:  ", &s.retention)
	}
	fmt.Fprintln(out, "Modified:   ", localTime(s.Modified))
	if s.Final {
		fmt.Fprintln(out, "Final:       yes")
	}
	for _, name := range slices.Sorted(maps.Keys(s.Attributes)) {
		fmt.Fprintf(out, "Attribute:   %s=%q\n", out.name(name), s.Attributes[name])
	}

	var rows [][]string
	for _, chunk := range s.Chunks {
		rows = append(rows, []string{fmt.Sprint(chunk.Offset), fmt.Sprint(chunk.Length), strings.Join(chunk.Replicas, " ")})
	}
	out.table([]string{"OFFSET", "LENGTH", "REPLICAS"}, rows)
}
