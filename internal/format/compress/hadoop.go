package compress

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"

	"github.com/klauspost/compress/s2"
)

// Hadoop frames snappy and lz4 in a way of its own, with no signature or checksum.
// A file is a series of blocks, and its numbers are big-endian:
//
//	block: plain length (4) | piece, as many as give that length
//	piece: stored length (4) | the codec's raw block

// maxHadoopBlock is far above the 256 KiB that Hadoop buffers, since one long line makes a longer block.
const maxHadoopBlock = 128 << 20

var errHadoopBlock = errors.New("a block's lengths do not match its data")

func sniffHadoop(head []byte, extension string) Codec {
	named := map[string]Codec{".snappy": HadoopSnappy, ".lz4": HadoopLZ4}[extension]
	if string(head) == "\x00\x00\x00\x00" { // an empty file
		return named
	}
	if len(head) < 10 {
		return ""
	}
	plain, stored := uint64(binary.BigEndian.Uint32(head)), uint64(binary.BigEndian.Uint32(head[4:]))
	if plain == 0 || plain > maxHadoopBlock || stored == 0 || stored > mostStored(plain) {
		return ""
	}
	// A snappy block repeats its length, which is as good as a signature.
	if repeated, _ := binary.Uvarint(head[8:]); named == "" && repeated == plain {
		return HadoopSnappy
	}
	return named
}

func mostStored(plain uint64) uint64 { return 32 + plain + plain/6 }

// hadoopBlock reads a block as a member. decode fills the start of plain, and says how much.
func hadoopBlock(decode func(stored, plain []byte) (int, error)) func(*bufio.Reader) (io.Reader, error) {
	return func(r *bufio.Reader) (io.Reader, error) {
		length, err := readLength(r, maxHadoopBlock)
		if err != nil {
			return nil, err
		}
		plain := make([]byte, length)
		for rest := plain; len(rest) > 0; {
			length, err := readLength(r, mostStored(uint64(len(rest))))
			if err != nil {
				return nil, err
			}
			stored := make([]byte, length)
			if _, err := io.ReadFull(r, stored); err != nil {
				return nil, err
			}
			n, err := decode(stored, rest)
			if err != nil {
				return nil, err
			}
			rest = rest[n:]
		}
		return bytes.NewReader(plain), nil
	}
}

func readLength(r io.Reader, most uint64) (uint32, error) {
	var length uint32
	err := binary.Read(r, binary.BigEndian, &length)
	if err == nil && (length == 0 || uint64(length) > most) {
		err = errHadoopBlock
	}
	return length, err
}

func decodeSnappy(stored, plain []byte) (int, error) {
	n, err := s2.DecodedLen(stored)
	if err != nil || n > len(plain) {
		return 0, errHadoopBlock
	}
	_, err = s2.Decode(plain[:n], stored)
	return n, err
}
