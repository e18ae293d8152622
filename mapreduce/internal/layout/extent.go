package layout

import (
	"github.com/gfskit/gfskit/gfs"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// Extents returns the bytes of its stored file that make up an input, or nil if that is all of them.
func Extents(input *pb.InputFile) []*pb.Extent {
	if input.Bundled != nil {
		return []*pb.Extent{input.Bundled}
	}
	return input.Extents
}

// Cut returns the chunks of an input, given those of its stored file.
func Cut(chunks []gfs.Chunk, input *pb.InputFile) (within []gfs.Chunk) {
	extents := Extents(input)
	if len(extents) == 0 {
		return chunks
	}
	var before int64
	for _, extent := range extents {
		for _, chunk := range chunks {
			start, end := max(chunk.Offset, extent.Offset), min(chunk.Offset+chunk.Length, extent.Offset+extent.Length)
			if start < end {
				within = append(within, gfs.Chunk{Offset: before + start - extent.Offset, Length: end - start, Replicas: chunk.Replicas})
			}
		}
		before += extent.Length
	}
	return within
}
