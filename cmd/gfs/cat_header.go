package main

import (
	"context"
	"io"
	"path"
	"regexp"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
)

const maxHeader bytesize.Size = bytesize.MiB

// firstRow matches up to the first line end that is in no quoted cell.
var firstRow = regexp.MustCompile(`\A(?:(?:\A\x{feff}?|[,;\t|])"(?:[^"]|"")*"|[^\n])*\n`)

// A tablePrinter prints files as one table, for 'gfs cat --header'.
type tablePrinter struct {
	client *gfs.Client
	out    io.Writer

	first, header string // the first file that was not empty, and its header
	inLine        bool   // the output so far lacks a line end
}

func (t *tablePrinter) print(ctx context.Context, name string) error {
	var head strings.Builder
	if err := copyOut(ctx, t.client, name, byteRange{length: maxHeader}, &head); err != nil || head.Len() == 0 {
		return err
	}
	rows := wholeFile
	switch header := firstRow.FindString(head.String()); {
	case strings.Contains(head.String(), "\x00"):
		return refusal("cat", name, "--header needs plain text, but it is compressed, binary or UTF-16")
	case header != "" && header == t.header:
		rows.offset = bytesize.Size(len(header))
	case sameOutput(name, t.first): // merge gives only its first part a header
	case header == "":
		return refusal("cat", name, "it has no line end in its first "+maxHeader.String()+", and so no header")
	case t.header != "":
		return refusal("cat", name, "its header differs from that of "+t.first)
	default:
		t.first, t.header = name, header
	}
	if t.inLine {
		if _, err := t.Write([]byte("\n")); err != nil {
			return err
		}
	}
	return copyOut(ctx, t.client, name, rows, t)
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
	return dirA == dirB && strings.HasPrefix(nameA, "part-") && strings.HasPrefix(nameB, "part-")
}
