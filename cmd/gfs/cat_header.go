package main

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"path"
	"regexp"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/table"
	"github.com/gfskit/gfskit/internal/format/text"
)

var partName = regexp.MustCompile(`^part-\d{5,}(\.gz|\.zst)?$`)

// A tablePrinter prints files as one table, for 'gfs cat --header'.
type tablePrinter struct {
	client *gfs.Client
	out    io.Writer
	warn   func(string)

	header *table.Row
	headed string // the last file that had it
	inLine bool   // the output so far lacks a line end
}

func (t *tablePrinter) print(ctx context.Context, info *gfs.FileInfo) error {
	file, err := openToCat(ctx, t.client, info)
	if err != nil {
		return err
	}
	defer file.Close()
	opened, err := file.Stat()
	if err != nil {
		return err
	}
	err = t.printFile(info.Path(), sizedFile{file, opened.Size()})
	if _, named := errors.AsType[*fs.PathError](err); err != nil && !named {
		return refusal("cat", info.Path(), err.Error())
	}
	return err
}

type sizedFile struct {
	*gfs.File
	size int64
}

func (f sizedFile) Size() int64 { return f.size }

func (t *tablePrinter) printFile(name string, file format.File) error {
	input, err := format.Detect(file, format.Hints{Name: name})
	if err != nil || len(input.Head) == 0 {
		return err
	}
	layout, err := input.Table(table.Hints{Cautious: true})
	_, noHeader := errors.AsType[*table.HeaderError](err)
	var from int64
	switch {
	case err != nil && (!noHeader || !sameOutput(name, t.headed)):
		return err
	case err == nil && layout.Header.Cells == nil: // it has only blank lines
		return nil
	case t.header == nil:
		t.header, t.headed = &layout.Header, name
	case err == nil && table.SameHeader(t.header, &layout.Header):
		t.headed, from = name, layout.BodyOffset
		if layout.Titled {
			t.warn(fmt.Sprintf("%s: the header is on line %d; the text above it was left out", name, layout.Header.Line))
		}
	case !sameOutput(name, t.headed): // merge gives only its first part a header
		return errors.New("its header differs from that of " + t.headed)
	}
	if from < 0 {
		return nil
	}
	return t.copyFrom(input, from)
}

func (t *tablePrinter) copyFrom(input *format.Input, offset int64) error {
	whole, err := input.OpenText()
	if err != nil {
		return err
	}
	defer whole.Close()
	if t.inLine {
		if _, err := t.Write([]byte("\n")); err != nil {
			return err
		}
	}
	if _, err := io.CopyN(io.Discard, whole, offset); err != nil {
		return err
	}
	// The last bytes are held back, since DOS's end-of-file mark would become a row.
	for rest := bufio.NewReaderSize(whole, 256<<10); ; {
		block, err := rest.Peek(rest.Size())
		last := errors.Is(err, io.EOF)
		switch {
		case last:
			if unmarked, marked := bytes.CutSuffix(bytes.TrimRight(block, "\r\n"), []byte(text.EndOfFile)); marked {
				block = unmarked
			}
		case err != nil:
			return err
		default:
			block = block[:len(block)-len(text.EndOfFile+"\r\n")]
		}
		if _, err := t.Write(block); err != nil || last {
			return err
		}
		_, _ = rest.Discard(len(block)) // they are buffered
	}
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
