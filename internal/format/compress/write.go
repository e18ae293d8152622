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

// NewWriter returns a writer that compresses to w, if the compression has a [Suffix]. Closing it leaves w open.
func NewWriter(w io.Writer, compression string) (io.WriteCloser, error) {
	switch compression {
	case "gzip":
		return gzip.NewWriter(w), nil
	case "zstd":
		// The small window is for the task's memory. Even no data gets a frame, so that it is a zstd file.
		return zstd.NewWriter(w, zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<20), zstd.WithZeroFrames(true))
	}
	return unchanged{w}, nil
}

type unchanged struct{ io.Writer }

func (unchanged) Close() error { return nil }

// Write passes what write writes to a [NewWriter].
func Write(w io.Writer, compression string, write func(io.Writer) error) error {
	compressor, err := NewWriter(w, compression)
	if err != nil {
		return err
	}
	if err := write(compressor); err != nil {
		return err
	}
	return compressor.Close()
}
