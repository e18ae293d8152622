package task

import (
	"fmt"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
	"github.com/gfskit/gfskit/recordio"
)

// maxCountedBytes is how much of a file is read again only to give an error its line number.
const maxCountedBytes = 256 << 20

// A Position is where the input has got to.
type Position struct {
	File   *pb.InputFile // nil outside the input
	Offset int64
	Line   int64       // zero unless the format counts lines
	Record recordio.ID // zero outside record files

	row     int64 // from 1; zero unless the format has told it
	located bool  // an error would concern the record at this place
	// A split does not know how many lines lie before it, and counts them only if it is asked to.
	split       *Split
	lineInSplit int64 // from 1; zero if it is not known
	byLine      bool  // the format gives users a line in place of an offset
}

// describe is the start of an error message.
func (p Position) describe() string {
	p.Line = p.line()
	switch {
	case p.File == nil:
		return ""
	case p.File.Intermediate && p.File.Join != "" && p.Record != recordio.ID{}: // a place in a flow's batches would help nobody
		return p.File.Join + ": "
	case !p.located:
		return p.File.Name + ": "
	case p.Line > 0:
		return fmt.Sprintf("%s, line %d: ", p.File.Name, p.Line)
	case p.row > 0:
		return fmt.Sprintf("%s, at byte %d: row %d: ", p.File.Name, p.Offset, p.row)
	case p.Record != recordio.ID{}:
		return fmt.Sprintf("%s, record %v in the block at byte %d: ", p.File.Name, p.Record, p.Offset)
	}
	return fmt.Sprintf("%s, at byte %d: ", p.File.Name, p.Offset)
}

// line returns zero if the record's line is not known, or would cost too much to find. The offset will do then.
func (p Position) line() int64 {
	if p.located && p.lineInSplit > 0 && p.split.Offset <= maxCountedBytes && !p.split.adrift {
		p, _ = p.numbered()
	}
	return p.Line
}

func (p Position) numbered() (Position, error) {
	before, err := p.split.linesBefore()
	if err == nil {
		p.Offset, p.Line = 0, before+p.lineInSplit
	}
	return p, err
}

// Position returns the place of the current record.
func (a *Attempt) Position() (Position, error) {
	if a.at.byLine && a.at.lineInSplit > 0 {
		return a.at.numbered()
	}
	return a.at, nil
}

// locate notes the place of the next record, where the worker can see it too.
func (a *Attempt) locate(offset, line int64) {
	a.at.Offset, a.at.Line, a.at.lineInSplit, a.at.row, a.at.located = offset, line, 0, 0, true
	a.beacon.Offset, a.beacon.Line = offset+1, line
	a.Step()
}

func (a *Attempt) leaveInput() { a.at, a.beacon.Segment = Position{}, 0 }
