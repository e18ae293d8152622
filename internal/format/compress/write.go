package compress

import (
	"io"
	"strings"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
)

var suffixes = map[string]string{"gzip": ".gz", "zstd": ".zst"}

// Suffix returns how the names of files with a compression end, or "" if output cannot have it.
func Suffix(compression string) string { return suffixes[compression] }

// Named returns the compression that a file's name suggests, or "".
func Named(name string) string {
	for compression, suffix := range suffixes {
		if strings.HasSuffix(strings.ToLower(name), suffix) {
			return compression
		}
	}
	return ""
}

// Write passes what write writes to w, with the compression if it has a [Suffix].
func Write(w io.Writer, compression string, write func(io.Writer) error) (err error) {
	var compressor io.WriteCloser
	switch compression {
	case "gzip":
		compressor = gzip.NewWriter(w)
	case "zstd":
		// The small window is for the task's memory. Even no data gets a frame, so that it is a zstd file.
		compressor, err = zstd.NewWriter(w, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<20), zstd.WithZeroFrames(true))
		if err != nil {
			return err
		}
	default:
		return write(w)
	}
	if err := write(compressor); err != nil {
		return err
	}
	return compressor.Close()
}
