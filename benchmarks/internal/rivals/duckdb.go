package rivals

import (
	"context"
	_ "embed" // for the script
	"fmt"
	"io"
	"os"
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

// DuckDB stays up to run one query again and again, so that no run pays for Python's start.
type DuckDB struct {
	daemons
	python *resident
}

// StartDuckDB keeps its log in dir. In the query, $path is the given local file.
func StartDuckDB(dir string, threads int, query, path string) (*DuckDB, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	d := &DuckDB{daemons: daemons{dir: dir}}
	var err error
	d.python, err = d.startResident(exec.Command(installed("duckdb", "bin", "python"), "-c", duckDBQueryScript, strconv.Itoa(threads), query, path))
	return d, err
}

// Query runs the query, and returns a line for each row, with tabs between its cells.
func (d *DuckDB) Query(ctx context.Context) (lines []byte, err error) {
	rows, err := d.python.ask(ctx)
	if err != nil {
		return nil, err
	}
	for range rows {
		if !d.python.lines.Scan() {
			return nil, fmt.Errorf("the answer is cut off:\n%s", d.log("clients"))
		}
		lines = fmt.Appendln(lines, d.python.lines.Text())
	}
	return lines, nil
}
