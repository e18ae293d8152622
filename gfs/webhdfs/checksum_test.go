package webhdfs

import (
	"io"
	"testing"
)

// What HDFS 3.4.2 gave, by size, for files whose byte i is i%251.
var hdfsChecksums = map[int64]string{
	0:             "MD5-of-0MD5-of-0CRC32:70bc8f4b72a86921468bf8e8441dce51",
	1:             "MD5-of-0MD5-of-512CRC32C:dc236201841049096ad31b6213203a90",
	513:           "MD5-of-0MD5-of-512CRC32C:ab994f19a9734efcd16576cfd7a9cfec",
	2*mib + 5:     "MD5-of-0MD5-of-512CRC32C:c65e10a1210f635e6ba3ca50684361f5",
	128 * mib:     "MD5-of-0MD5-of-512CRC32C:80c3b94f09f1194c023e2dda4f5dad94",
	256*mib + 700: "MD5-of-262144MD5-of-512CRC32C:d1d7d05586fe3e651f7f51b70f21724d",
}

// A pattern is the bytes of those files.
type pattern []byte

func (p pattern) ReadAt(b []byte, offset int64) (n int, _ error) {
	for n < len(b) {
		n += copy(b[n:], p[(offset+int64(n))%251:])
	}
	return n, nil
}

func TestChecksumsAreThoseOfHDFS(t *testing.T) {
	r, _ := newRig(t)
	content := make(pattern, 251*256)
	for i := range content {
		content[i] = byte(i % 251)
	}
	for size, want := range hdfsChecksums {
		var algorithm, encoded string
		if size < hdfsBlockSize {
			r.stream("CREATE /f overwrite=true", io.NewSectionReader(content, 0, size))
			got := r.do("GETFILECHECKSUM /f")
			algorithm, encoded = got.field("FileChecksum", "algorithm"), got.field("FileChecksum", "bytes")
		} else { // too much to store in a quick test
			var digests []byte
			for offset := int64(0); offset < size; offset += hdfsBlockSize {
				digests = append(digests, must(digestBlock(io.NopCloser(io.NewSectionReader(content, offset, min(hdfsBlockSize, size-offset)))))...)
			}
			got := fileChecksum(size, digests)
			algorithm, encoded = got["algorithm"].(string), got["bytes"].(string)
		}
		if got := algorithm + ":" + encoded[24:]; got != want {
			t.Errorf("%d bytes gave %s, want %s", size, got, want)
		}
	}
}
