package main

import (
	"context"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/bmatcuk/doublestar/v4"
	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/progress"
)

// An upload is one run of 'gfs put'.
type upload struct {
	recursive   bool
	force       bool
	replication int // 0: that of the destination's directory

	client  *gfs.Client
	display *progress.Display
}

func newPutCommand(g *globals) *cobra.Command {
	var u upload
	cmd := &cobra.Command{
		Use:   "put [-r] [-f] LOCAL...|- PATH",
		Short: "Copy a local file or tree into the cluster",
		Long: `Copy a local file, a tree, or stdin (-) to PATH, creating its parents.
The copy appears whole and durable, or not at all.

A file goes inside PATH if that is a directory. A tree becomes PATH itself, and
with -f is merged into it, file by file. Either goes inside a PATH that ends in /.
Several, or the matches of a pattern, go inside PATH, one after another.`,
		Example: `  gfs put access.log /logs/today.log
  gfs put *.csv /sales
  gfs put -r photos /backup/
  tar c src | gfs put -f - /backup/src.tar`,
		Args: operands("LOCAL", "PATH..."),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			u.client, u.display = client, progress.New(cmd.ErrOrStderr())
			defer u.display.Close()
			sources, to := args[:len(args)-1], args[len(args)-1]
			switch {
			case !slices.Contains(sources, "-"):
				return u.all(cmd.Context(), sources, to)
			case len(sources) > 1:
				return usagef("stdin (-) must be the only source")
			}
			return u.stdin(cmd.Context(), cmd.InOrStdin(), to)
		}),
	}
	flags := cmd.Flags()
	flags.BoolVarP(&u.recursive, "recursive", "r", false, "copy a directory and everything in it")
	flags.BoolVarP(&u.force, "force", "f", false, "replace files that exist")
	countVar(flags, &u.replication, "replication", 0, "copies to keep of each chunk (default: as the directory says)")
	return cmd
}

func (u *upload) stdin(ctx context.Context, stdin io.Reader, to string) error {
	isDir, err := meansDirectory(ctx, u.client, to)
	if err != nil {
		return err
	}
	if isDir {
		return refusal("put", to, "is a directory; give stdin a file name")
	}
	return u.write(ctx, u.display.Bytes(to, 0).Reader(interruptible(ctx, stdin)), to)
}

// all refuses what it can before it copies anything.
func (u *upload) all(ctx context.Context, operands []string, to string) error {
	var sources []string
	for _, operand := range operands {
		matches := []string{operand}
		_, err := os.Stat(operand)
		if isPattern(operand, err) {
			if matches, err = doublestar.FilepathGlob(operand, doublestar.WithFailOnIOErrors(), doublestar.WithNoFollow(), doublestar.WithNoHidden()); err != nil {
				return &fs.PathError{Op: "match", Path: operand, Err: err}
			} else if len(matches) == 0 {
				return refusal("match", operand, "nothing matches")
			}
		}
		if err != nil {
			return err
		}
		sources = append(sources, matches...)
	}
	if len(sources) > 1 || sources[0] != operands[0] {
		to = inside(to, "")
	}
	named := map[string]string{}
	infos := make([]fs.FileInfo, len(sources))
	for i, source := range sources {
		info, err := os.Stat(source)
		if err != nil {
			return err
		}
		if info.IsDir() && !u.recursive {
			return refusal("put", source, "is a directory; add -r to copy a tree")
		}
		if other, taken := named[filepath.Base(source)]; taken {
			return refusal("put", source, "it has the name of "+other+", so they cannot share a directory")
		}
		named[filepath.Base(source)], infos[i] = source, info
	}
	for i, source := range sources {
		if err := u.local(ctx, source, infos[i], to); err != nil {
			return err
		}
	}
	return nil
}

func (u *upload) local(ctx context.Context, from string, info fs.FileInfo, to string) error {
	if info.IsDir() {
		return u.tree(ctx, from, to)
	}
	isDir, err := meansDirectory(ctx, u.client, to)
	if err != nil {
		return err
	}
	if isDir {
		to = inside(to, filepath.Base(from))
	}
	return u.file(ctx, from, to, u.display.Bytes(to, info.Size()))
}

func (u *upload) file(ctx context.Context, from, to string, bar *progress.Bar) error {
	f, err := os.Open(from)
	if err != nil {
		return err
	}
	defer f.Close()
	defer context.AfterFunc(ctx, func() { f.Close() })() // ends a read from a named pipe
	return u.write(ctx, bar.Reader(f), to)
}

func (u *upload) write(ctx context.Context, r io.Reader, to string) error {
	var options []gfs.CreateOption
	if u.force {
		options = append(options, gfs.Overwrite())
	}
	if u.replication > 0 {
		options = append(options, gfs.Replication(u.replication))
	}
	w, err := u.client.Create(ctx, to, options...)
	if err != nil {
		return advise(err, fs.ErrExist, "add -f to replace it")
	}
	defer w.Abort()
	if _, err := w.ReadFrom(r); err != nil {
		return err
	}
	// Ctrl-C also ends whatever feeds stdin, which then looks like a whole input.
	if err := ctx.Err(); err != nil {
		return err
	}
	return advise(w.Close(), fs.ErrExist, "add -f to replace it")
}
