package grep

import (
	"bufio"
	"errors"
	"io"
	"strings"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

// A tableOutput puts a header on each part, as that of `gfs run grep --format csv` does when it adds to a table.
type tableOutput interface {
	// Keeps announces a file, and reports whether its rows are written as they are. If so, SetHeader follows.
	Keeps(file string) bool
	// SetHeader takes "" for records, which have none.
	SetHeader(header string)
}

// headed gives a table's header to the output, and not to the pattern.
type headed struct {
	plain  mapreduce.Input[string]
	params Params
	output tableOutput
}

var errRawTable = mapreduce.Permanent(errors.New("--raw cannot find the header, which each part of a table needs; leave it out, or give --format text"))

func (h headed) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
	if !h.output.Keeps(s.File) {
		return h.plain.Read(t, s, yield)
	}
	switch head, err := s.Head(); {
	case err != nil:
		return err
	case recordio.Detect(head):
		h.output.SetHeader("")
		return h.plain.Read(t, s, yield)
	case h.params.Raw:
		return errRawTable
	}
	header, err := headerOf(s, h.params.Quotes)
	if err != nil {
		return err
	}
	h.output.SetHeader(header)
	return rows{quotes: h.params.Quotes, header: true}.Read(t, s, yield)
}

// headerOf works in any split of a file, whereas [mapreduce.ReadCSV] gives the header only to the first.
func headerOf(s *mapreduce.Split, quotes string) (string, error) {
	var top table.Top
	for lines := bufio.NewReader(s.Text()); ; {
		line, err := lines.ReadString('\n')
		if err != nil && !errors.Is(err, io.EOF) {
			return "", err
		}
		if line == "" || !top.Add(strings.TrimSuffix(line, "\n"), 0) {
			break
		}
	}
	layout, err := table.Sniff(top, table.Hints{Quotes: table.Quoting(quotes), Likely: format.TableSeparator(s.File), Cautious: true})
	if err != nil {
		return "", mapreduce.Permanent(err)
	}
	return layout.Header.Text, nil
}
