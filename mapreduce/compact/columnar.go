package compact

import (
	"crypto/sha256"
	"errors"
	"io"

	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/internal/format/arrowipc"
	"github.com/gfskit/gfskit/internal/format/parquet"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// readSchema is for Parquet and Arrow.
func (s *shape) readSchema(part *partFile) (err error) {
	if part.Compression != "" {
		return unfit("it is %s that is compressed as a whole", part.Kind)
	}
	var schema []byte
	if whole := format.RandomAccess(part.File()); part.Kind == format.Parquet {
		schema, s.footerBytes, err = parquet.Signature(whole)
	} else {
		schema, err = arrowipc.Signature(whole)
	}
	if errors.Is(err, arrowipc.ErrNoBatch) {
		s.empty = true
		return nil
	}
	s.schema = sha256.Sum256(schema)
	return err
}

// A rowJoiner is for the formats that have a footer. No choice of their bytes is a file, so their extents count rows.
type rowJoiner struct {
	merger interface {
		Add(file *io.SectionReader) (rows int64, err error)
		Close() error
	}
	rows int64
}

func newParquetJoiner(out io.Writer, lent resources) joiner {
	return &rowJoiner{merger: parquet.NewMerger(out, lent.memory, lent.tempDir)}
}

func newArrowJoiner(out io.Writer) joiner { return &rowJoiner{merger: arrowipc.NewMerger(out)} }

func (j *rowJoiner) add(part *partFile, earlier *pb.Lineage) (*pb.Extent, error) {
	rows, err := j.merger.Add(format.RandomAccess(part.File()))
	if err != nil {
		return nil, err
	}
	if earlier != nil && (!earlier.InRows || earlier.End != rows) {
		return nil, errNotItsLineage
	}
	j.rows += rows
	return &pb.Extent{Offset: j.rows - rows, Length: rows}, nil
}

func (j *rowJoiner) end() (*pb.Lineage, error) {
	return &pb.Lineage{InRows: true, End: j.rows}, j.merger.Close()
}
