package rivals

import (
	"context"
	_ "embed" // for the script
	"io"
	"os/exec"
	"strconv"
)

//go:embed duckdb_count.py
var duckDBScript string

// DuckDBCountWords writes "word\tcount" lines for a local file, which must be UTF-8.
func DuckDBCountWords(ctx context.Context, in string, w io.Writer) error {
	return run(exec.CommandContext(ctx, installed("duckdb", "bin", "python"), "-c", duckDBScript, in), w)
}

//go:embed duckdb_query.py
var duckDBQueryScript string

// StartDuckDB keeps its log in dir. In the query, $path is the given local path.
func StartDuckDB(dir string, threads int, query, path string) (*Session, error) {
	return startSession(dir, exec.Command(installed("duckdb", "bin", "python"), "-c", duckDBQueryScript, strconv.Itoa(threads), query, path))
}
