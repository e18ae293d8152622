package checkpoint

import (
	"bytes"
	"context"
	"errors"
	"io"

	"github.com/golang/snappy"
	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/journal"
)

// A file of a checkpoint, or a merged part's lineage, is a header line and one protobuf message:
//
//	gfskit-table 1\n snappy(MESSAGE)
//
// The version also covers a state's files, and how its keys and values are encoded and partitioned.
const (
	header = "gfskit-table 1\n"
	// maxMessageBytes is far above what MaxFiles take.
	maxMessageBytes = 1 << 30
)

// Encode returns the content of a file.
func Encode(m proto.Message) ([]byte, error) {
	message, err := proto.Marshal(m)
	if err == nil && len(message) > maxMessageBytes {
		err = fault.Errorf(fault.TooLarge, "the list of the files that have been read passes the limit of 1GiB")
	}
	if err != nil {
		return nil, err
	}
	return append([]byte(header), snappy.Encode(nil, message)...), nil
}

var errUnknownFormat = errors.New("it is not in a format that this version of gfs reads")

// decode undoes Encode.
func (b *Budget) decode(data []byte, m proto.Message) error {
	packed, ok := bytes.CutPrefix(data, []byte(header))
	size, err := snappy.DecodedLen(packed)
	if !ok || err != nil {
		return errUnknownFormat
	}
	if size > b.maxBytes() {
		return ErrOverBudget
	}
	message, err := snappy.Decode(nil, packed)
	if err == nil && !b.spend(message, m.ProtoReflect().Descriptor()) {
		return ErrOverBudget
	}
	if err != nil || proto.Unmarshal(message, m) != nil {
		return errUnknownFormat
	}
	return nil
}

// Write stores a message, unless the file exists.
func Write(ctx context.Context, client *gfs.Client, name string, m proto.Message) error {
	data, err := Encode(m)
	if err != nil {
		return err
	}
	return journal.WriteBytes(ctx, client, name, data)
}

// Read reads what Write stored.
func Read(ctx context.Context, client *gfs.Client, name string, m proto.Message) error {
	return (*Budget)(nil).Read(ctx, client, name, m)
}

// Read is [Read] within a budget.
func (b *Budget) Read(ctx context.Context, client *gfs.Client, name string, m proto.Message) error {
	file, err := client.Open(ctx, name)
	if err != nil {
		return err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, int64(b.maxBytes())+1))
	if err != nil {
		return err
	}
	if len(data) > b.maxBytes() {
		return ErrOverBudget
	}
	err = b.decode(data, m)
	if errors.Is(err, errUnknownFormat) {
		return fault.Errorf(fault.Invalid, "gfs:%s is not in a format that this version of gfs reads", name)
	}
	return err
}
