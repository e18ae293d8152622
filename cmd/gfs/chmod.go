package main

import (
	"context"
	"io/fs"
	"regexp"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
)

func newChmodCommand(g *globals) *cobra.Command {
	var recursive bool
	cmd := &cobra.Command{
		Use:   "chmod [-R] MODE PATH...",
		Short: "Set who may read and write a file or directory",
		Long: `Set who may read and write. MODE is octal, or changes such as g+w,o-rx, as in Unix.
X is x for directories only. With t (1000), only its owner can remove an entry of the directory.

A PATH can be a pattern. With -R, whoever is given r or w on a topic is given x on its
directories. A topic's consumers are left alone, unless PATH names _consumers.`,
		Example: `  gfs chmod 664 /queues/clicks
  gfs chmod -R g+rwX,o= /team
  gfs chmod g+w '/events/*'`,
		Args: cobra.MatchAll(operands("MODE", "PATH..."), func(_ *cobra.Command, args []string) error {
			if !modePattern.MatchString(args[0]) {
				return usagef("invalid mode %q: want octal up to 1777, or changes such as g+w,o-rx (there is no s: groups are always inherited)", args[0])
			}
			return nil
		}),
		RunE: g.withClient(func(cmd *cobra.Command, client *gfs.Client, args []string) error {
			return changeEach(cmd, client, args[1:], recursive, func(ctx context.Context, info *gfs.FileInfo, part topicPart) error {
				mode := applyMode(args[0], info.Mode())
				switch {
				case part == wholeTopic && recursive:
					mode |= entryFor(applyMode(args[0], fs.ModeDir)) // only for those whom this change gives a right
				case part == producerState && info.IsDir():
					mode |= entryFor(mode)
				}
				return client.Chmod(ctx, info.Path(), mode)
			})
		}),
	}
	cmd.Flags().BoolVarP(&recursive, "recursive", "R", false, "also change everything below")
	return cmd
}

var (
	modePattern   = regexp.MustCompile(`^(0?[01]?[0-7]{1,3}|[ugoa]*([-+=][rwxXt]*)+(,[ugoa]*([-+=][rwxXt]*)+)*)$`)
	actionPattern = regexp.MustCompile(`[-+=][rwxXt]*`)
)

// applyMode returns a mode after a change that matches modePattern.
func applyMode(change string, mode fs.FileMode) fs.FileMode {
	if octal, err := strconv.ParseUint(change, 8, 32); err == nil {
		return fs.FileMode(octal).Perm() | fs.FileMode(octal>>9)*fs.ModeSticky
	}
	bits := map[rune]fs.FileMode{
		'u': 0o700, 'g': 0o070, 'o': 0o007 | fs.ModeSticky, 'a': 0o777 | fs.ModeSticky,
		'r': 0o444, 'w': 0o222, 'x': 0o111, 't': fs.ModeSticky,
	}
	if mode.IsDir() {
		bits['X'] = bits['x']
	}
	union := func(letters string) (all fs.FileMode) {
		for _, letter := range letters {
			all |= bits[letter]
		}
		return all
	}
	for clause := range strings.SplitSeq(change, ",") {
		who := union(clause[:strings.IndexAny(clause, "-+=")])
		if who == 0 {
			who = bits['a']
		}
		for _, action := range actionPattern.FindAllString(clause, -1) {
			switch named := who & union(action[1:]); action[0] {
			case '+':
				mode |= named
			case '-':
				mode &^= named
			case '=':
				mode = mode&^who | named
			}
		}
	}
	return mode
}

// entryFor returns x for those who have r or w in mode.
func entryFor(mode fs.FileMode) fs.FileMode { return (mode>>2 | mode>>1) & 0o111 }

// formatMode gives a mode as ls does.
func formatMode(mode fs.FileMode) string {
	text := []byte((mode & (fs.ModeDir | fs.ModePerm)).String())
	if last := len(text) - 1; mode&fs.ModeSticky != 0 {
		text[last] = "Tt"[mode&1]
	}
	return string(text)
}
