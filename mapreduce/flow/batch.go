package flow

import "encoding/binary"

// A batch is encoded records, each after its length. Only the executable that wrote
// one reads it, within the same run, so it is no stored format. On disk it lies under a checksum, so cut looks for no damage.
type batch []byte

// batchBytes is the size at which a batch is written.
const batchBytes = 64 << 10

// add takes a record in two pieces, of which the first may be nil.
func (b batch) add(head, record []byte) batch {
	return append(append(binary.AppendUvarint(b, uint64(len(head)+len(record))), head...), record...)
}

// cut returns the first record, and the others.
func (b batch) cut() (record, rest batch) {
	size, n := binary.Uvarint(b)
	end := n + int(size)
	return b[n:end], b[end:]
}

// prefix returns the size of the fewest first records that have at least size bytes, or of all.
func (b batch) prefix(size int) int {
	rest := b
	for len(rest) > 0 && len(b)-len(rest) < size {
		_, rest = rest.cut()
	}
	return len(b) - len(rest)
}

func (b batch) each(yield func(record []byte) error) error {
	for len(b) > 0 {
		record, rest := b.cut()
		if err := yield(record); err != nil {
			return err
		}
		b = rest
	}
	return nil
}
