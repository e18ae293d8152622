package main

import (
	"context"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/glob"
	"github.com/gfskit/gfskit/internal/localio"
	"github.com/gfskit/gfskit/internal/progress"
	"github.com/gfskit/gfskit/recordio"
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
All of the copy appears at once and is durable, or none of it appears.

A file goes inside PATH if that is a directory. A tree becomes PATH itself, and
with -f is merged into it. Either goes inside a PATH that ends in /.
Several, or the matches of a pattern, go inside PATH.`,
		Example: `  gfs put access.log /logs/today.log
  gfs put *.csv /sales
  gfs put -r photos /backup/
  tar c src | gfs put -f - /backup/src.tar`,
		Args: operands("LOCAL", "PATH..."),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			u.client, u.display = client, progress.New(cmd.ErrOrStderr())
			defer u.display.Close()
			sources, to := args[:len(args)-1], args[len(args)-1]
			if info, err := client.Stat(cmd.Context(), to); err == nil && recordio.IsTopic(info) {
				return refusal("put", to, "is a topic; 'gfs append' adds records to it")
			}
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
	return u.write(ctx, u.display.Bytes(to, 0).Reader(localio.Reader(ctx, stdin)), to)
}

// all refuses what it can before it copies anything.
func (u *upload) all(ctx context.Context, operands []string, to string) error {
	paths, err := matchLocal(ctx, operands)
	if err != nil {
		return err
	}
	sources, err := u.sourcesAt(paths)
	if err != nil {
		return err
	}
	if len(paths) > 1 || paths[0] != operands[0] {
		to = inside(to, "")
	}
	switch first := sources[0]; {
	case len(sources) > 1:
		return advise(u.many(ctx, sources, to), fs.ErrExist, "add -f to replace it")
	case !first.info.IsDir():
		return u.file(ctx, first, to)
	case strings.HasSuffix(to, "/"):
		return u.tree(ctx, first, inside(to, first.name))
	default:
		return u.tree(ctx, first, to)
	}
}

func matchLocal(ctx context.Context, operands []string) (paths []string, err error) {
	for _, operand := range operands {
		matches := []string{operand}
		_, err := os.Stat(operand)
		if isPattern(operand, err) {
			if matches, err = glob.Local(ctx, operand, glob.WithoutDotfiles); err != nil {
				return nil, &fs.PathError{Op: "match", Path: operand, Err: err}
			} else if len(matches) == 0 {
				return nil, errNoMatch(operand)
			}
		}
		if err != nil {
			return nil, err
		}
		paths = append(paths, matches...)
	}
	return paths, nil
}

func (u *upload) sourcesAt(paths []string) (sources []localSource, err error) {
	named := map[string]string{}
	for _, path := range paths {
		info, err := os.Stat(path)
		if err != nil {
			return nil, err
		}
		if info.IsDir() && !u.recursive {
			return nil, refusal("put", path, "is a directory; add -r to copy a tree")
		}
		absolute, err := filepath.Abs(path)
		if err != nil {
			return nil, err
		}
		name := strings.TrimPrefix(filepath.Base(absolute), "/")
		if other, taken := named[name]; taken {
			return nil, refusal("put", path, "it has the name of "+other+", so they cannot share a directory")
		}
		named[name] = path
		sources = append(sources, localSource{path, info, name})
	}
	return sources, nil
}

func (u *upload) file(ctx context.Context, from localSource, to string) error {
	isDir, err := meansDirectory(ctx, u.client, to)
	if err != nil {
		return err
	}
	if isDir {
		to = inside(to, from.name)
	}
	r, err := openListed(ctx, from.path, from.info, u.display.Bytes(to, from.info.Size()))
	if err != nil {
		return err
	}
	defer r.Close()
	return u.write(ctx, r, to)
}

func (u *upload) options() (options []gfs.CreateOption) {
	if u.force {
		options = append(options, gfs.Overwrite())
	}
	if u.replication > 0 {
		options = append(options, gfs.Replication(u.replication))
	}
	return options
}

func (u *upload) write(ctx context.Context, r io.Reader, to string) error {
	w, err := u.client.Create(ctx, to, u.options()...)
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
