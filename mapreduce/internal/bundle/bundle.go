// Package bundle finds a small input file within the one file that holds many.
// A file of its own would cost each of them a chunk and several syncs.
package bundle

import (
	"github.com/gfskit/gfskit/gfs"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// Chunks cuts a bundle's chunks down to one file's, with offsets from that file's
// start. A nil extent is a file that is not bundled.
func Chunks(chunks []gfs.Chunk, file *pb.Extent) (within []gfs.Chunk) {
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
