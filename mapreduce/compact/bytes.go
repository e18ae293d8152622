package compact

import (
	"io"

	"github.com/gfskit/gfskit/internal/format/compress"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// A content is a format whose files can be put one after another, but for a header.
type content interface {
	header() []byte
	// check fails if the part's records would not be the same among those of the parts so far.
	check(part *partFile) error
	// copy writes what follows the header, so that another part can follow it in turn.
	copy(to io.Writer, part *partFile) error
}

// A byteJoiner compresses the header and each part by itself, so that the header and any of the parts are a valid file.
type byteJoiner struct {
	out         *output
	compression string
	content     content

	started     bool
	headerBytes int64
}

func (j *byteJoiner) start() error {
	if j.started {
		return nil
	}
	j.started = true
	header := j.content.header()
	if len(header) == 0 {
		return nil
	}
	err := compress.Write(j.out, j.compression, func(w io.Writer) error {
		_, err := w.Write(header)
		return err
	})
	j.headerBytes = j.out.written
	return err
}

func (j *byteJoiner) add(part *partFile, earlier *pb.Lineage) (_ *pb.Extent, err error) {
	if err := j.start(); err != nil {
		return nil, err
	}
	if err := j.content.check(part); err != nil {
		return nil, err
	}
	start := j.out.written
	if earlier == nil {
		err = compress.Write(j.out, j.compression, func(w io.Writer) error { return j.content.copy(w, part) })
	} else {
		err = j.addMerged(part, earlier)
	}
	return &pb.Extent{Offset: start, Length: j.out.written - start}, err
}

// addMerged copies the bytes as they are stored.
func (j *byteJoiner) addMerged(part *partFile, earlier *pb.Lineage) error {
	if earlier.InRows || earlier.End != part.File().Size() || earlier.HeaderBytes > earlier.End {
		return errNotItsLineage
	}
	if err := j.checkHeader(part, earlier.HeaderBytes); err != nil {
		return err
	}
	body := part.File().Section(earlier.HeaderBytes, earlier.End-earlier.HeaderBytes)
	defer body.Close()
	_, err := io.Copy(j.out, body)
	return err
}

// checkHeader makes sure that what a lineage calls the header is what this merge does.
func (j *byteJoiner) checkHeader(part *partFile, storedBytes int64) (err error) {
	stored := part.File().Section(0, storedBytes)
	defer stored.Close()
	var plain io.Reader = stored
	if part.Compression != "" && storedBytes > 0 {
		if plain, err = part.Compression.NewReader(stored); err != nil {
			return err
		}
	}
	size, err := io.Copy(io.Discard, plain)
	if err == nil && size != int64(len(j.content.header())) {
		return errNotItsLineage
	}
	return err
}

func (j *byteJoiner) end() (*pb.Lineage, error) {
	err := j.start()
	return &pb.Lineage{HeaderBytes: j.headerBytes, End: j.out.written}, err
}
