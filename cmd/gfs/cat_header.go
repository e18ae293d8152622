package main

import (
	"cmp"
	"context"
	"io"
	"path"
	"regexp"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
)

const (
	maxHeader bytesize.Size = bytesize.MiB
	// sniffBytes of a file that is not plain text all but surely hold a zero.
	sniffBytes = 4 << 10
)

var partName = regexp.MustCompile(`^part-\d{5,}$`)

// firstRow matches up to the first line end that is in no quoted cell.
var firstRow = regexp.MustCompile(`\A(?:(?:\A\x{feff}?|[,;\t|])"(?:[^"]|"")*"|[^\n])*\n`)

// A tablePrinter prints files as one table, for 'gfs cat --header'.
type tablePrinter struct {
	client *gfs.Client
	out    io.Writer

	header string // as it is compared
	headed string // the last file that had it
	inLine bool   // the output so far lacks a line end
}

func (t *tablePrinter) print(ctx context.Context, file *gfs.FileInfo) error {
	name := file.Path()
	var head strings.Builder
	if err := copyOut(ctx, t.client, file, byteRange{length: maxHeader}, &head); err != nil || head.Len() == 0 {
		return err
	}
	row, rows := cmp.Or(firstRow.FindString(head.String()), head.String()), wholeFile
	switch header := strings.TrimRight(strings.TrimPrefix(row, "\uFEFF"), "\r\n"); {
	case strings.Contains(head.String()[:min(head.Len(), sniffBytes)], "\x00"):
		return refusal("cat", name, "--header needs plain text, but it is compressed, binary or UTF-16")
	case t.headed != "" && header == t.header:
		t.headed, rows.offset = name, bytesize.Size(len(row))
	case sameOutput(name, t.headed): // merge gives only its first part a header
	case len(row) == int(maxHeader):
		return refusal("cat", name, "it has no line end in its first "+maxHeader.String()+", and so no header")
	case t.headed != "":
		return refusal("cat", name, "its header differs from that of "+t.headed)
	default:
		t.headed, t.header = name, header
	}
	if t.inLine {
		if _, err := t.Write([]byte("\n")); err != nil {
			return err
		}
	}
	return copyOut(ctx, t.client, file, rows, t)
}

func (t *tablePrinter) Write(p []byte) (int, error) {
	if len(p) > 0 {
		t.inLine = p[len(p)-1] != '\n'
	}
	return t.out.Write(p)
}

// sameOutput reports whether two files are parts of one job's output.
func sameOutput(a, b string) bool {
	dirA, nameA := path.Split(a)
	dirB, nameB := path.Split(b)
	return dirA == dirB && partName.MatchString(nameA) && partName.MatchString(nameB)
}
