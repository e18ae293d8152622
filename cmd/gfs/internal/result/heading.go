package result

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
	"github.com/gfskit/gfskit/mapreduce"
)

// FindHeading returns the first line of one of the parts that a job's output has already, or "" if it has none.
func FindHeading(ctx context.Context, opts mapreduce.Options) (string, error) {
	if !strings.HasPrefix(opts.Output, "gfs:") || opts.Overwrite {
		return "", nil
	}
	client, err := gfs.Connect(ctx, opts.Cluster)
	if err != nil {
		return "", err
	}
	defer client.Close()
	for info, err := range client.List(ctx, opts.Output) {
		if errors.Is(err, fs.ErrNotExist) || errors.Is(err, gfs.ErrNotDir) { // the job makes it, or says what is wrong
			break
		} else if err != nil {
			return "", err
		}
		if info.IsDir() || format.Hidden(info.Name()) || info.Size() == 0 {
			continue
		}
		line, err := firstLine(ctx, client, info)
		if !errors.Is(err, fs.ErrNotExist) { // compaction may have removed the part
			return line, err
		}
	}
	return "", nil
}

var errEnough = errors.New("no more lines are wanted")

func firstLine(ctx context.Context, client *gfs.Client, part *gfs.FileInfo) (first string, _ error) {
	file, err := client.Open(ctx, part.Path())
	if err != nil {
		return "", err
	}
	defer file.Close()
	input, err := format.Detect(format.FileOf(file, part.Size()), format.Hints{Name: part.Name()})
	if err != nil || !input.Kind.HasLines(true) {
		return "", err
	}
	err = input.Lines(text.Span{End: 1}, text.Options{}, func(line string, _ int64) error {
		first = line
		return errEnough
	})
	if errors.Is(err, errEnough) {
		err = nil
	}
	return first, err
}

// IsOfLines reports whether a heading is that of a table in which each line is one cell.
func IsOfLines(heading string) bool { return sameHeading(heading, lineColumn) }

// checkHeading refuses a part whose header is not that of the table's other parts.
func (s Spec) checkHeading(header string) error {
	if s.Heading == "" || sameHeading(s.Heading, header) {
		return nil
	}
	return mapreduce.Permanent(fmt.Errorf("the output's parts start with %.200q, and this one would have the header %.200q; "+
		"a table needs the same columns in every part, so choose another --output", s.Heading, header))
}

// sameHeading goes by the first lines, since no more is known of an old part.
func sameHeading(a, b string) bool {
	row := func(header string) *table.Row {
		line := strings.TrimPrefix(header, text.BOM)
		if end := strings.IndexAny(line, "\r\n"); end >= 0 {
			line = line[:end]
		}
		dialect := table.SniffHeader(line, table.Hints{})
		cells, _ := dialect.Cells(line)
		return &table.Row{Cells: cells, Dialect: dialect}
	}
	return table.SameHeader(row(a), row(b))
}
