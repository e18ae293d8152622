package compact

import (
	"context"
	"errors"
	"io/fs"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/commit"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	"github.com/gfskit/gfskit/recordio"
)

// checkTable refuses what is no table. The search refuses those of Delta, Iceberg and Hudi.
func checkTable(ctx context.Context, client *gfs.Client, table string) error {
	info, err := client.Stat(ctx, table)
	switch {
	case err != nil:
	case !info.IsDir():
		err = gfs.ErrNotDir
	case recordio.IsTopic(info):
		err = fault.Errorf(fault.Invalid, "it is a topic, whose readers know records by their segments; only a table can be compacted")
	case format.Hidden(info.Name()) || slices.ContainsFunc(strings.Split(info.Path(), "/"), isSystem):
		err = fault.Errorf(fault.Invalid, "it is hidden, and compaction leaves alone all that is")
	default:
		return nil
	}
	return search.PathError("table", table, err)
}

func isSystem(name string) bool { return strings.HasPrefix(name, ".") }

// rootOf returns the directory that another is a partition of, or else that one itself.
func rootOf(dir string) string {
	for strings.Contains(path.Base(dir), "=") {
		dir = path.Dir(dir)
	}
	return dir
}

// bucketed matches the end of a name from which Spark takes the bucket of the part's rows.
var bucketed = regexp.MustCompile(`_\d{5}\.c\d{3}(\.|$)`)

// fileLists are the entries in which Spark's streams, and Dask and other writers of Parquet, list a table's files.
var fileLists = []string{"_spark_metadata", "_metadata"}

// whyForeign returns "" unless the parts of a table are to be left as they are.
func whyForeign(ctx context.Context, client *gfs.Client, root string) (reason string, _ error) {
	const replaced = "each run of its cumulative job replaces all its parts"
	for _, list := range fileLists {
		_, err := client.Stat(ctx, path.Join(root, list))
		if err == nil {
			return "its " + list + " lists its files by name, so readers would miss a merged one", nil
		} else if !errors.Is(err, fs.ErrNotExist) {
			return "", err
		}
	}
	info, err := client.Stat(ctx, root)
	if errors.Is(err, fs.ErrNotExist) {
		return "", nil
	} else if err != nil {
		return "", err
	}
	if info.Attributes()[commit.StageAttribute] == "reduce" {
		return replaced, nil
	}
	// To merge such a table is only a waste, so a checkpoint that cannot be read just now is no obstacle.
	stored, err := checkpoint.Load(ctx, client, root)
	if err == nil && stored.GetRecipe() != nil {
		return replaced, nil
	}
	return "", nil
}
