package rivals

import (
	"context"
	_ "embed" // for the script
	"io"
	"os/exec"
)

//go:embed duckdb_count.py
var duckDBScript string

// DuckDBCountWords writes "word\tcount" lines for a local file, which must be UTF-8.
func DuckDBCountWords(ctx context.Context, in string, w io.Writer) error {
	return run(exec.CommandContext(ctx, installed("duckdb", "bin", "python"), "-c", duckDBScript, in), w)
}
