package main

import (
	"context"
	"fmt"
	"io/fs"
	"iter"
	"time"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

// A listing is one run of 'gfs ls'.
type listing struct {
	long      bool
	recursive bool
	asJSON    bool

	client *gfs.Client
}

// An entry is a line of a listing.
type entry struct {
	*gfs.FileInfo
	label string // its name if it was listed as part of one directory, else its path
}

// fileJSON is how ls and stat describe a file or a directory.
type fileJSON struct {
	Path        string    `json:"path"`
	Name        string    `json:"name"`
	Directory   bool      `json:"directory"`
	Topic       bool      `json:"topic,omitzero"`
	Size        int64     `json:"size"`
	Replication int       `json:"replication"`
	Modified    time.Time `json:"modified"`
	Owner       string    `json:"owner"`
	Group       string    `json:"group"`
	Mode        string    `json:"mode"` // in octal
}

func describeFile(info *gfs.FileInfo) fileJSON {
	mode := fmt.Sprintf("%d%03o", info.Mode()&fs.ModeSticky/fs.ModeSticky, uint32(info.Mode().Perm()))
	return fileJSON{info.Path(), info.Name(), info.IsDir(), recordio.IsTopic(info), info.Size(), info.Replication(), info.ModTime().UTC(), info.Owner(), info.Group(), mode}
}

func newLsCommand(g *globals) *cobra.Command {
	var l listing
	cmd := &cobra.Command{
		Use:   "ls [-l] [-R] [--json] [PATH|GLOB]",
		Short: "List a directory, or the paths that match a pattern",
		Long: `List a directory (default: /) by name, or the paths that match a pattern.

In a pattern, * and ? match within a name, ** any number of directories, [a-z] a
character and {a,b} either word. A path that exists is never read as a pattern.
The columns of -l are mode, replication, owner, group, size, time of last change and name.`,
		Example: `  gfs ls -l /logs
  gfs ls '/logs/**/*.gz'
  gfs ls -R --json / | jq 'map(.size) | add'`,
		Args: operands("[PATH]"),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			l.client = client
			entries := l.entries(cmd.Context(), pathOrRoot(args))
			return printTo(cmd, func(out *output) error { return l.print(out, entries) })
		}),
	}
	cmd.Flags().BoolVarP(&l.long, "long", "l", false, "show details")
	cmd.Flags().BoolVarP(&l.recursive, "recursive", "R", false, "list everything below, as paths")
	cmd.Flags().BoolVar(&l.asJSON, "json", false, "print a JSON array")
	return cmd
}

func (l *listing) print(out *output, entries iter.Seq2[entry, error]) error {
	if l.asJSON {
		return jsonArray(out, entries, func(e entry) any { return describeFile(e.FileInfo) })
	}
	for e, err := range entries {
		if err != nil {
			return err
		}
		label := out.name(e.label)
		if e.IsDir() && out.terminal {
			label = inside(label, "")
		}
		if l.long {
			fmt.Fprintf(out, "%s %2d %-8s %-10s %12s  %s  ", formatMode(e.Mode()), e.Replication(), e.Owner(), e.Group(), out.size(e.Size()), localTime(e.ModTime()))
		}
		fmt.Fprintln(out, label)
	}
	return nil
}

func (l *listing) entries(ctx context.Context, target string) iter.Seq2[entry, error] {
	return func(yield func(entry, error) bool) {
		info, err := l.client.Stat(ctx, target)
		switch {
		case isPattern(target, err):
			l.matches(ctx, target, yield)
		case err != nil:
			yield(entry{}, err)
		case !info.IsDir():
			yield(entry{info, info.Path()}, nil)
		case l.recursive:
			l.below(ctx, info, yield)
		default:
			l.children(ctx, info.Path(), yield)
		}
	}
}

func (l *listing) children(ctx context.Context, dir string, yield func(entry, error) bool) {
	for info, err := range l.client.List(ctx, dir) {
		if err != nil {
			yield(entry{}, err)
			return
		}
		if !yield(entry{info, info.Name()}, nil) {
			return
		}
	}
}

// below yields everything under dir, and reports whether to go on.
func (l *listing) below(ctx context.Context, dir *gfs.FileInfo, yield func(entry, error) bool) bool {
	for info, err := range l.client.Walk(ctx, dir.Path()) {
		top := err == nil && info.Path() == dir.Path()
		if top && info.ID() != dir.ID() {
			err = errReplaced("ls", dir.Path())
		}
		if err != nil {
			yield(entry{}, err)
			return false
		}
		if !top && !yield(entry{info, info.Path()}, nil) {
			return false
		}
	}
	return true
}

func (l *listing) matches(ctx context.Context, pattern string, yield func(entry, error) bool) {
	found := false
	for info, err := range l.client.Glob(ctx, pattern) {
		if err != nil {
			yield(entry{}, err)
			return
		}
		found = true
		if !yield(entry{info, info.Path()}, nil) {
			return
		}
		if l.recursive && info.IsDir() && !l.below(ctx, info, yield) {
			return
		}
	}
	if !found {
		yield(entry{}, refusal("ls", pattern, "nothing matches"))
	}
}
