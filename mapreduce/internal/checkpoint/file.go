package checkpoint

import (
	"bytes"
	"context"

	"github.com/golang/snappy"
	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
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

// decode reports whether data is what Encode returns.
func decode(data []byte, m proto.Message) bool {
	packed, ok := bytes.CutPrefix(data, []byte(header))
	if size, err := snappy.DecodedLen(packed); !ok || err != nil || size > maxMessageBytes {
		return false
	}
	message, err := snappy.Decode(nil, packed)
	return err == nil && proto.Unmarshal(message, m) == nil
}

// Write stores a message, unless the file exists.
func Write(ctx context.Context, client *gfs.Client, name string, m proto.Message) error {
	data, err := Encode(m)
	if err != nil {
		return err
	}
	w, err := client.Create(ctx, name)
	if err != nil {
		return err
	}
	defer w.Abort()
	if _, err := w.Write(data); err != nil {
		return err
	}
	return w.Close()
}

// Read reads what Write stored.
func Read(ctx context.Context, client *gfs.Client, name string, m proto.Message) error {
	file, err := client.Open(ctx, name)
	if err != nil {
		return err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	var data bytes.Buffer
	if info.Size() <= maxMessageBytes {
		if _, err := file.WriteTo(&data); err != nil {
			return err
		}
	}
	if !decode(data.Bytes(), m) {
		return fault.Errorf(fault.Invalid, "gfs:%s is not in a format that this version of gfs reads", name)
	}
	return nil
}
