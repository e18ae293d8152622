// Package hive names and reads the directories of a partitioned table, as in
//
//	events/day=2026-03-01/path=%2Fcart/part-00000.parquet
//
// The layout is Hive's, and Spark, DuckDB, pyarrow and polars share it.
package hive

import (
	"fmt"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gfskit/gfskit/internal/printable"
)

const (
	// Null is the value in the name of a directory that has none.
	Null = "__HIVE_DEFAULT_PARTITION__"

	// MaxKeys keeps a part's path well within the 4096 bytes that file systems allow.
	MaxKeys      = 10
	maxKeyBytes  = 128
	maxNameBytes = 255
)

// escaped has the bytes that Hive writes as %XX.
var escaped = func() (set [256]bool) {
	for b := range ' ' {
		set[b] = true
	}
	for _, b := range "\"#%'*/:=?[\\]^{\x7f" {
		set[b] = true
	}
	return set
}()

// CheckKeys refuses keys that some reader would miss or mistake.
func CheckKeys(keys []string) error {
	if len(keys) > MaxKeys {
		return fmt.Errorf("a table may have %d partition keys, not %d", MaxKeys, len(keys))
	}
	for i, key := range keys {
		special := strings.IndexFunc(key, func(r rune) bool { return r < utf8.RuneSelf && escaped[r] || strings.ContainsRune("<>!", r) })
		switch {
		case key == "" || len(key) > maxKeyBytes || !utf8.ValidString(key) || key != strings.TrimSpace(key):
			return fmt.Errorf("the partition key %.200q must be 1 to %d bytes of UTF-8, with no space at either end", key, maxKeyBytes)
		case strings.ContainsAny(key[:1], "_.~"):
			return fmt.Errorf("the partition key %q cannot start with %q, since readers pass over such directories", key, key[:1])
		case special >= 0:
			return fmt.Errorf("the partition key %q cannot contain %q", key, key[special])
		case slices.ContainsFunc(keys[:i], func(outer string) bool { return strings.EqualFold(outer, key) }):
			return fmt.Errorf("the partition key %q is given twice", key)
		}
	}
	return nil
}

// AppendName appends the name of a partition's directory. An empty value is a null, as it is to Hive and Spark.
func AppendName(dst []byte, key, value string) ([]byte, error) {
	const hex = "0123456789ABCDEF"
	start := len(dst)
	dst = append(append(dst, key...), '=')
	switch {
	case value == "":
		return append(dst, Null...), nil
	case value == Null:
		return dst, fmt.Errorf("the partition key %s cannot have the value %s, which would be read as a null", key, Null)
	case !utf8.ValidString(value):
		return dst, fmt.Errorf("the partition key %s cannot have the value %.80q, which is not UTF-8", key, value)
	}
	for _, b := range []byte(value[:min(len(value), maxNameBytes)]) {
		if escaped[b] {
			dst = append(dst, '%', hex[b>>4], hex[b&15])
		} else {
			dst = append(dst, b)
		}
	}
	if len(dst)-start > maxNameBytes {
		return dst, fmt.Errorf("the partition key %s cannot have the value that starts %.80q, since a directory's name may have %d bytes", key, value, maxNameBytes)
	}
	return dst, nil
}

// A Directory is one called key=value.
type Directory struct {
	// Name is as the path spells it, and Key and Value are without escapes.
	Name, Key, Value string
}

// IsNull reports whether the directory is that of the rows with no value.
// DuckDB and Spark take Null with an escape in it for that very text.
func (d Directory) IsNull() bool { return d.Value == Null && strings.HasSuffix(d.Name, "="+Null) }

// Text returns the value, which is empty for a null.
func (d Directory) Text() string {
	if d.IsNull() {
		return ""
	}
	return d.Value
}

// DescribeKeys is the end of an error about a key that is not among the directories above a file.
func DescribeKeys(dirs []Directory) string {
	if len(dirs) == 0 {
		return "it lies in no directory called KEY=VALUE"
	}
	var keys []string
	for _, d := range slices.Backward(dirs) {
		keys = append(keys, d.Key)
	}
	return "it has " + strings.Join(keys, ", ")
}

// Directories returns those in a file's path, the innermost first.
func Directories(file string) (found []Directory) {
	for _, name := range slices.Backward(strings.Split(path.Dir(file), "/")) {
		if key, value, ok := strings.Cut(name, "="); ok {
			found = append(found, Directory{name, unescape(key), unescape(value)})
		}
	}
	return found
}

// Find returns the innermost directory above a file that has a key, as it is meant or as the path spells it.
func Find(file, key string) (Directory, bool) {
	for _, d := range Directories(file) {
		if d.Key == key || strings.HasPrefix(d.Name, key+"=") {
			return d, true
		}
	}
	return Directory{}, false
}

var goEscape = regexp.MustCompile(`\\u[0-9a-f]{4}`)

// fromPrintable undoes what [printable.Line] has done to the name by which a task knows its file. Of the
// characters that it changes, Hive leaves only some beyond ASCII as they are, and it leaves no backslash.
func fromPrintable(text string) string {
	if !strings.Contains(text, `\u`) {
		return text
	}
	return goEscape.ReplaceAllStringFunc(text, func(escape string) string {
		if plain, err := strconv.Unquote(`"` + escape + `"`); err == nil && printable.Line(plain) == escape {
			return plain
		}
		return escape
	})
}

func unescape(text string) string {
	text = fromPrintable(text)
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}
