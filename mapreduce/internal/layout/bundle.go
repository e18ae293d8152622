package layout

import (
	"github.com/gfskit/gfskit/gfs"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// BundledChunks cuts the chunks of a [Bundle] down to one file's, with offsets from that
// file's start. A nil extent is a file that is not bundled.
func BundledChunks(chunks []gfs.Chunk, file *pb.Extent) (within []gfs.Chunk) {
	if file == nil {
		return chunks
	}
	for _, chunk := range chunks {
		start, end := max(chunk.Offset, file.Offset), min(chunk.Offset+chunk.Length, file.Offset+file.Length)
		if start < end {
			within = append(within, gfs.Chunk{Offset: start - file.Offset, Length: end - start, Replicas: chunk.Replicas})
		}
	}
	return within
}
