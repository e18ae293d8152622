package search

import (
	"context"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/printable"
	"github.com/gfskit/gfskit/mapreduce/internal/destination"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// maxWarnings of one kind are shown.
const maxWarnings = 10

var (
	// halfWritten matches the names that Hadoop, Spark, Flume, browsers and copying tools give a file until
	// it is whole. The marks that are also plain words count only after another extension, as in a.csv.part.
	halfWritten = regexp.MustCompile(`.(\._COPYING_|_\.gstmp|\.(crdownload|opdownload|filepart|inprogress))$|.\.[^.]+(\.(tmp|part|partial|download))$`)
	// bookkeeping matches the names that programs put beside their output, and those that a topic has beside its segments.
	bookkeeping = regexp.MustCompile(`^_(SUCCESS|temporary|logs|(common_|spark_)?metadata|delta_log|(started|committed)_.*|producers|consumers|_MACOSX|_pycache__)$`)
	// marker matches the names of those that hold no data, and so may be all that an empty input has.
	marker = regexp.MustCompile(`^(_SUCCESS|_checkpoint|_.*\.lineage|_(common_)?metadata|_(started|committed)_.*|_producers|_consumers|\.(.*\.crc|DS_Store|gitkeep|gitignore|keep))$`)
)

// passedOver reports whether a file or directory of that name is left out where it is found.
func passedOver(name string) bool { return format.Hidden(name) || halfWrittenMark(name) != "" }

// onlyAsFile reports whether a directory of a name that is passed over is read all the same, as com.app.download is.
func onlyAsFile(name string) bool {
	match := halfWritten.FindStringSubmatch(name)
	return !format.Hidden(name) && match != nil && match[3] != ""
}

// halfWrittenMark returns the end of a name that says so, or "".
func halfWrittenMark(name string) string {
	match := halfWritten.FindStringSubmatch(name)
	if match == nil {
		return ""
	}
	return match[1] + match[3]
}

// passedOverPart returns a match up to its first name that is passed over. A pattern reaches
// a hidden name only by spelling its first character, and a half-written one by spelling its mark.
func (w *walker) passedOverPart(pattern, match string) (part string, found bool) {
	parts := strings.Split(pattern, "/")
	names := strings.Split(match, "/")
	for i, name := range names {
		path := strings.Join(names[:i+1], "/")
		if w.passesOver(path) && !slices.ContainsFunc(parts, func(part string) bool { return spells(part, name) }) {
			return path, true
		}
	}
	return "", false
}

func (w *walker) passesOver(path string) bool {
	name := filepath.Base(path)
	if !onlyAsFile(name) {
		return passedOver(name)
	}
	info, err := w.stat(path)
	return err != nil || !info.IsDir()
}

func spells(part, name string) bool {
	if part != name && !doublestar.MatchUnvalidated(part, name) {
		return false
	}
	if format.Hidden(name) {
		return format.Hidden(part)
	}
	return strings.Contains(part, strings.Trim(halfWrittenMark(name), "._"))
}

// omissions say why each file or directory that was found is left out.
type omissions map[string]omission

type omission struct {
	reason string
	quiet  bool // nobody expects it to be read, as with _temporary and .git
}

// noteName is for a path whose last name is passed over.
func (o omissions) noteName(file string) {
	const remedy = "; to read it, give its own path"
	switch name := filepath.Base(file); {
	case marker.MatchString(name):
	case format.OfficeLock(name):
		o[file] = omission{reason: "it is the lock of an open document"}
	case format.Hidden(name):
		o[file] = omission{"its name starts with " + name[:1] + remedy, name[0] == '.' || bookkeeping.MatchString(name)}
	default:
		o[file] = omission{reason: "its name marks it as half-written" + remedy}
	}
}

// forgetWhatIsRead drops the omissions that other arguments have made up for: a
// file that is read after all, or a directory of which every file is.
func (s *Search) forgetWhatIsRead(ctx context.Context, client *gfs.Client) {
	if len(s.omitted) == 0 {
		return
	}
	absolute := absolutePaths()
	reached := map[string]bool{} // the inputs, and the directories above them
	for _, in := range s.inputs {
		for name := absolute(in.Name); !reached[name]; name = filepath.Dir(name) {
			reached[name] = true
		}
	}
	isUnread := func(in Input) bool { return !reached[absolute(in.Name)] }
	maps.DeleteFunc(s.omitted, func(name string, _ omission) bool {
		if !reached[absolute(name)] {
			return false
		}
		var t tree = localTree{ctx}
		if InCluster(name) {
			t = newClusterTree(ctx, client, s.Limit)
		}
		w := New(nil, s.Limit).newWalker(t, sightings{})
		err := w.walk(name, nil)
		return err == nil && !slices.ContainsFunc(w.files, isUnread)
	})
}

// absolutePaths returns a function that gives the names of one path a single spelling.
func absolutePaths() func(name string) string {
	here, _ := os.Getwd() // without it, only names that are spelled alike match
	return func(name string) string {
		if InCluster(name) || filepath.IsAbs(name) {
			return filepath.Clean(name)
		}
		return filepath.Join(here, name)
	}
}

// isUsers reports whether the job's code gets the input's records.
func (in Input) isUsers() bool { return in.Side == "" && in.Join != layout.EarlierBadRecords }

// CheckNotAllOmitted fails if something is left out, and nothing but empty files is left to read.
func (s *Search) CheckNotAllOmitted() error {
	if len(s.omitted) == 0 && s.pruned == "" || slices.ContainsFunc(s.inputs, func(in Input) bool { return in.isUsers() && in.HasData() }) {
		return nil
	}
	reasons := map[string]string{}
	for file, omitted := range s.omitted {
		reasons[file] = omitted.reason
	}
	if s.pruned != "" {
		reasons[s.pruned] = "--partitions leaves it out"
	}
	return destination.AllSkipped(reasons)
}

// Warn tells of what was left out, and of what may not be read as the user means it.
func (s *Search) Warn(w io.Writer) {
	warnings := map[string]string{}
	for file, omitted := range s.omitted {
		if !omitted.quiet {
			warnings[file] = "skipped, since " + omitted.reason
		}
	}
	warnOfFiles(w, warnings, "skipped %d more files")
	warnOfFiles(w, s.doubts, "%d more warnings about the input are left out")
	s.warnOfEmptyJoins(w)
	if s.pruned != "" && !slices.ContainsFunc(s.inputs, Input.isUsers) {
		fmt.Fprintf(w, "warning: --partitions leaves out all of the input, such as %s\n", printable.Line(s.pruned))
	}
}

// warnOfEmptyJoins is needed since a join with an empty side succeeds, with nothing joined.
func (s *Search) warnOfEmptyJoins(w io.Writer) {
	if !slices.ContainsFunc(s.args, func(arg Arg) bool { return arg.Join != "" && arg.Join != layout.EarlierBadRecords }) {
		return
	}
	for i, arg := range s.args {
		if arg.Side == "" && !slices.ContainsFunc(s.found[i], Input.HasData) {
			fmt.Fprintf(w, "warning: %s: it is empty, so it gives the join nothing\n", printable.Line(arg.Path))
		}
	}
}

// warnOfFiles prints the first of some warnings, by file, and then the number of the others.
func warnOfFiles(w io.Writer, warnings map[string]string, others string) {
	files := slices.Sorted(maps.Keys(warnings))
	for _, file := range files[:min(len(files), maxWarnings)] {
		fmt.Fprintln(w, "warning:", printable.Line(file+": "+warnings[file]))
	}
	if more := len(files) - maxWarnings; more > 0 {
		fmt.Fprintf(w, "warning: "+others+"\n", more)
	}
}
