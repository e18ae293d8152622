package compact

import (
	"context"
	"crypto/sha256"
	"errors"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/badrecord"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/compress"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
)

// unfit says why a part cannot be merged.
func unfit(reason string, args ...any) error { return fault.Errorf(fault.Invalid, reason, args...) }

// isLasting reports whether an error about a part is a reason to leave it, since another try would meet it too.
func isLasting(err error) bool {
	return isOfContent(err) || errors.Is(err, fs.ErrPermission) || errors.Is(err, gfs.ErrCorrupt)
}

// isOfContent reports whether an error is about a part's bytes, whoever reads them from whichever replica.
func isOfContent(err error) bool {
	kind := fault.KindOf(err)
	return err != nil && (kind == fault.Invalid || kind == fault.TooLarge)
}

// A partFile is a part that is open, as a job would see it.
type partFile struct {
	*format.Input
	info *gfs.FileInfo
	file *gfs.File
}

func openPart(ctx context.Context, client *gfs.Client, info *gfs.FileInfo) (*partFile, error) {
	file, err := client.OpenInfo(ctx, info)
	if err != nil {
		return nil, err
	}
	p := &partFile{info: info, file: file}
	chunks, err := file.Chunks(ctx)
	if err == nil {
		p.Input, err = format.Detect(task.Unpadded(file, chunks), format.Hints{Name: info.Path(), Found: true})
	}
	if err != nil {
		p.close()
		return nil, err
	}
	return p, nil
}

func (p *partFile) close() { p.file.Close() }

// A recipe says how parts are merged.
type recipe struct {
	Kind        format.Kind
	Compression string
	Extension   string
	Text        textRecipe
}

// A likeness is what the parts of a merge have in common.
type likeness struct {
	recipe
	schema [sha256.Size]byte // of Parquet or Arrow
	// A job goes by the first line to tell bad records from other JSON Lines.
	badRecords bool
	settings
}

type settings struct {
	owner, group string
	mode         fs.FileMode
	replication  int
}

// A shape is what the start and the footer of a part show.
type shape struct {
	likeness
	empty bool // it has no records, and nothing else to keep
	top   textTop
	// footerBytes is what it adds to the footer of a merged part, if that is not written anew.
	footerBytes int64
}

// extension matches those that say something. A number, as in app.log.1, does not.
var extension = regexp.MustCompile(`^\.[a-z][a-z0-9]{0,15}$`)

func shapeOf(file *partFile, opts Options) (_ *shape, err error) {
	info := file.info
	s := &shape{empty: len(file.Head) == 0}
	s.Kind, s.Compression, s.Extension = file.Kind, string(file.Compression), extension.FindString(format.Extension(info.Name()))
	s.settings = settings{info.Owner(), info.Group(), info.Mode(), info.Replication()}
	switch {
	case s.empty && !strings.HasPrefix(info.Name(), "part-"):
		err = unfit("it is empty, and may be about to be written to")
	case s.empty:
	case s.Compression != "" && compress.Suffix(s.Compression) == "":
		err = unfit("it is compressed with %s, and only gzip and zstd can be written", s.Compression)
	case s.Kind == format.Text:
		s.badRecords = badrecord.Is(file.Head)
		s.top, err = readTop(file, opts)
	case s.Kind == format.Records:
		err = checkRecordFile(file)
	case s.Kind == format.Parquet || s.Kind == format.Arrow:
		err = s.readSchema(file)
	default:
		err = unfit("it is %s, which cannot be merged", s.Kind)
	}
	return s, err
}

// A class is parts that can be merged with each other, in the order of their names.
type class struct {
	likeness
	parts []*part
}

// classify takes the parts of a directory, in order. An empty one joins the first class that it can.
func (s *survey) classify(parts []*part) (classes []*class) {
	if len(parts) < 2 {
		return nil
	}
	headers := weighHeaders(parts)
	byLikeness := map[likeness]*class{}
	var empty []*part
	for _, p := range parts {
		like := p.shape.likeness
		if p.shape.empty {
			empty = append(empty, p)
			continue
		}
		if like.Kind == format.Text {
			var err error
			if like.Text, err = headers.recipe(p.shape.top); err != nil {
				s.leave(p.info.Path(), err.Error())
				continue
			}
		}
		if byLikeness[like] == nil {
			byLikeness[like] = &class{likeness: like}
			classes = append(classes, byLikeness[like])
		}
		byLikeness[like].parts = append(byLikeness[like].parts, p)
	}
	for _, p := range empty {
		fits := func(c *class) bool { return c.Extension == p.shape.Extension && c.settings == p.shape.settings }
		if i := slices.IndexFunc(classes, fits); i >= 0 {
			classes[i].parts = append(classes[i].parts, p)
		}
	}
	return classes
}
