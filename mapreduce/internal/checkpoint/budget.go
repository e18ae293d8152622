package checkpoint

import (
	"google.golang.org/protobuf/encoding/protowire"
	"google.golang.org/protobuf/reflect/protoreflect"

	"github.com/gfskit/gfskit/internal/fault"
)

// A Budget bounds the memory of one who reads other users' checkpoints and lineages.
// A file's size does not: it is compressed, and two bytes can stand for an entry of a hundred.
// A nil Budget leaves only the format's own limit.
type Budget struct {
	// Entries is how many more messages and strings may be read.
	Entries int
}

// entryBytes is above what an entry for a file takes.
const entryBytes = 40

// ErrOverBudget is for a file that has more entries than a Budget has left.
var ErrOverBudget = fault.Errorf(fault.TooLarge, "it lists too many files")

func (b *Budget) maxBytes() int {
	if b == nil {
		return maxMessageBytes
	}
	return b.Entries * entryBytes
}

// spend takes off the entries of an encoded message, and reports whether there were as many left.
func (b *Budget) spend(message []byte, kind protoreflect.MessageDescriptor) bool {
	for b != nil && len(message) > 0 {
		number, wireType, size := protowire.ConsumeField(message)
		if size < 0 {
			break // and so does Unmarshal
		}
		field := message[:size]
		message = message[size:]
		if wireType != protowire.BytesType {
			continue
		}
		if b.Entries == 0 {
			return false
		}
		b.Entries--
		_, _, tagSize := protowire.ConsumeTag(field)
		value, _ := protowire.ConsumeBytes(field[tagSize:])
		known := kind.Fields().ByNumber(number)
		if known != nil && known.Message() != nil && !b.spend(value, known.Message()) {
			return false
		}
		if known != nil && known.IsPacked() {
			numbers := len(value) / 3 // about what an identity takes
			if numbers > b.Entries {
				return false
			}
			b.Entries -= numbers
		}
	}
	return true
}
