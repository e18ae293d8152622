package format

import (
	"path"
	"slices"
	"strings"
)

// Hidden reports whether a job passes over a file or directory of that name, unless it is asked for.
func Hidden(name string) bool {
	return strings.HasPrefix(name, "_") || OfficeLock(name) || strings.HasPrefix(name, ".") && name != "." && name != ".."
}

// OfficeLock reports whether the name is that of the file that Excel or Word keeps beside an open one.
func OfficeLock(name string) bool { return strings.HasPrefix(name, "~$") }

var compressedExtensions = []string{".gz", ".zst", ".bz2", ".xz", ".lz4", ".snappy", ".deflate"}

// Extension returns a name's extension in lower case, beneath that of any compression.
func Extension(name string) string {
	name = strings.ToLower(name)
	if extension := path.Ext(name); slices.Contains(compressedExtensions, extension) {
		name = strings.TrimSuffix(name, extension)
	}
	return path.Ext(name)
}

func isPart(name string) bool { return strings.HasPrefix(path.Base(name), "part-") }

// MayBeTable reports whether a name leaves that open, as that of a job's part does, or a.csv.1.
func MayBeTable(name string) bool {
	return isPart(name) || TableSeparator(strings.TrimSuffix(name, path.Ext(name))) != ""
}

// TableSeparator returns the separator that a name such as a.csv, b.tsv.gz or
// c.csv/part-00000 suggests, or "" if the name is not a table's.
func TableSeparator(name string) string {
	extension := Extension(name)
	if extension == "" && isPart(name) {
		extension = Extension(path.Dir(name))
	}
	return map[string]string{".csv": ",", ".tsv": "\t"}[extension]
}
