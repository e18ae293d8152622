package webhdfs

import (
	"crypto/md5"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"hash"
	"io"
	"net/http"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
)

// The checksum is the one that HDFS gives at its default settings, whatever our
// chunk size. Hadoop's WebHDFS client parses no other form, COMPOSITE-CRC32C included.
const (
	bytesPerCRC   = 512
	hdfsBlockSize = 128 << 20
)

// getFileChecksum reads the whole file.
func getFileChecksum(r *request) error {
	file, info, err := r.fs.Open(r.path)
	if err != nil {
		return lookupError(err)
	}
	defer file.Close()
	if err := r.beginTransfer(); err != nil {
		return err
	}
	r.expectJSON()
	var digests []byte
	for offset := int64(0); offset == 0 || offset < info.Size(); offset += hdfsBlockSize {
		if offset > 0 {
			// JSON may start with spaces, and they keep the client from giving up.
			if _, err := io.WriteString(r, " "); err != nil {
				return err
			}
			_ = http.NewResponseController(r.response).Flush() // the next write reports a failure
		}
		// Asking for a byte of an empty file shows whether the caller may read it.
		digest, err := digestBlock(file.Section(offset, max(1, min(hdfsBlockSize, info.Size()-offset))))
		if err != nil {
			return err
		}
		digests = append(digests, digest...)
	}
	return json.NewEncoder(r).Encode(object{"FileChecksum": fileChecksum(info.Size(), digests)})
}

func fileChecksum(size int64, digests []byte) object {
	crc, perCRC, perBlock := "CRC32C", uint32(bytesPerCRC), uint64(0)
	if size == 0 {
		crc, perCRC, digests = "CRC32", 0, nil
	} else if size > hdfsBlockSize {
		perBlock = hdfsBlockSize / bytesPerCRC
	}
	// HDFS sums the whole of a buffer that starts at 32 bytes and doubles, with its unused end.
	room := 32
	for room < len(digests) {
		room *= 2
	}
	sum := md5.Sum(append(digests, make([]byte, room-len(digests))...))
	encoded := append(binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint32(nil, perCRC), perBlock), sum[:]...)
	return object{
		"algorithm": fmt.Sprintf("MD5-of-%dMD5-of-%d%s", perBlock, perCRC, crc),
		"bytes":     hex.EncodeToString(encoded), "length": len(encoded),
	}
}

// digestBlock returns the MD5 of the CRCs of a block, and closes it.
func digestBlock(block io.ReadCloser) ([]byte, error) {
	defer block.Close()
	w := &crcWriter{out: md5.New()}
	_, err := io.Copy(w, block)
	if w.filled > 0 {
		w.emit()
	}
	return w.out.Sum(nil), err
}

// crcWriter passes on a CRC for each bytesPerCRC bytes.
type crcWriter struct {
	out     hash.Hash
	crc     uint32
	filled  int
	encoded [4]byte
}

func (w *crcWriter) Write(p []byte) (int, error) {
	for rest := p; len(rest) > 0; {
		n := min(len(rest), bytesPerCRC-w.filled)
		w.crc, w.filled, rest = checksum.Extend(w.crc, rest[:n]), w.filled+n, rest[n:]
		if w.filled == bytesPerCRC {
			w.emit()
		}
	}
	return len(p), nil
}

func (w *crcWriter) emit() {
	binary.BigEndian.PutUint32(w.encoded[:], w.crc)
	w.out.Write(w.encoded[:])
	w.crc, w.filled = 0, 0
}
