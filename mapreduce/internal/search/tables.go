package search

import (
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/bmatcuk/doublestar/v4"

	"github.com/gfskit/gfskit/internal/fault"
)

// A table of Delta, Iceberg or Hudi keeps the files of its old versions beside those of the
// present one, and only its log tells them apart. Read as a directory, it gives wrong rows.

const icebergLog = "metadata"

// icebergVersion matches the names that Iceberg gives the versions of a table: v3, or 00003 and a UUID.
var icebergVersion = regexp.MustCompile(`^(v\d+|\d+-[-0-9a-f]{36})(\.gz)?\.metadata\.json(\.gz)?$`)

// tableSigns are the entries by which a directory shows that it is such a table, or a partition of one.
var tableSigns = []struct{ entry, table string }{
	{"_delta_log", "a Delta table"},
	{icebergLog, "an Iceberg table"},
	{".hoodie", "a Hudi table"},
	{".hoodie_partition_metadata", "part of a Hudi table"},
}

// describeTable returns "" unless a directory is a table. mayHave can rule out an entry without a call.
func describeTable(t tree, dir string, mayHave func(entry string) bool) string {
	for _, sign := range tableSigns {
		if mayHave(sign.entry) && isSign(t, strings.TrimSuffix(dir, "/")+"/"+sign.entry) {
			return "it is " + sign.table + ", as its " + sign.entry + " shows, so its files can hold rows that were deleted or replaced"
		}
	}
	return ""
}

// isSign takes what it may not see for absent, since the directory can lie above the user's input.
func isSign(t tree, path string) bool {
	_, err := t.stat(path)
	if err != nil || filepath.Base(path) != icebergLog {
		return err == nil
	}
	children, _ := t.children(path)
	return slices.ContainsFunc(children, func(child string) bool { return icebergVersion.MatchString(filepath.Base(child)) })
}

func tableError(dir, description string) error {
	return PathError("input", dir, fault.Errorf(fault.Invalid, "%s; export its rows with a tool that reads its log", description))
}

// tableAbove returns the table that a path is part of, if any. It looks in the directories
// down from top, and above that for as long as the names are those of partitions. So a stray
// table in /tmp does not spoil all that is below it. A table's log is not part of it.
func (w *walker) tableAbove(top, path string) (dir, description string) {
	top, path = filepath.Clean(top), filepath.Clean(path)
	for reachedTop := false; ; path = dir {
		name := filepath.Base(path)
		if name == "." || name == ".." {
			path, _ = filepath.Abs(path)
			name, reachedTop = filepath.Base(path), true
		}
		reachedTop = reachedTop || path == top
		isPartition := strings.Contains(name, "=") || name == "data"
		isLog := name == icebergLog || passedOver(name)
		dir = filepath.Dir(path)
		if dir == path || reachedTop && !isPartition || isLog {
			return "", ""
		}
		description, known := w.tables[dir]
		if !known {
			description = describeTable(w.tree, dir, func(string) bool { return true })
			w.tables[dir] = description
		}
		if description != "" {
			return dir, description
		}
	}
}

// checkNotInTable is for what an argument stands for: itself, or one of its matches.
func (w *walker) checkNotInTable(arg, path string) error {
	top := arg
	if path != arg {
		top, _ = doublestar.SplitPattern(arg)
	}
	if dir, description := w.tableAbove(top, path); description != "" {
		return tableError(dir, description)
	}
	return nil
}
