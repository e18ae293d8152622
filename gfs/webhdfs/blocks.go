package webhdfs

import (
	"cmp"
	"math"
	"net"
	"slices"
	"strconv"
	"strings"

	"github.com/gfskit/gfskit/gfs"
)

// blocksOf returns blocks that cover a file without a gap, as Hadoop requires: a
// chunk's block includes its padding, and a hole is a block without replicas.
func blocksOf(chunks []gfs.Chunk, size, chunkSize int64) (blocks []gfs.Chunk) {
	covered := int64(0)
	add := func(end int64, replicas []gfs.Replica) {
		if end = min(end, size); end > covered {
			blocks, covered = append(blocks, gfs.Chunk{Offset: covered, Length: end - covered, Replicas: replicas}), end
		}
	}
	for _, chunk := range chunks {
		add(chunk.Offset, nil)
		add(chunk.Offset+chunkSize, chunk.Replicas)
	}
	add(size, nil)
	return blocks
}

// blocks returns all of the file's, and those in the range that the request names.
func (r *request) blocks() (all, wanted []gfs.Chunk, err error) {
	offset, length := r.number("offset", 0, 0), r.number("length", 0, math.MaxInt64)
	if r.err != nil {
		return nil, nil, r.err
	}
	chunks, size, err := r.fs.Chunks(r.path)
	all = blocksOf(chunks, size, r.fs.ChunkSize())
	return all, slices.DeleteFunc(slices.Clone(all), func(b gfs.Chunk) bool {
		return b.Offset+b.Length <= offset || b.Offset-offset >= max(length, 1)
	}), lookupError(err)
}

// each returns an array that is never null in JSON.
func each[T, U any](items []T, convert func(T) U) []U {
	converted := make([]U, len(items))
	for i, item := range items {
		converted[i] = convert(item)
	}
	return converted
}

func rackOf(at gfs.Replica) string { return "/" + cmp.Or(strings.Trim(at.Rack, "/"), "default-rack") }

func storageType(gfs.Replica) string { return "DISK" }

func getFileBlockLocations(r *request) error {
	_, blocks, err := r.blocks()
	if err != nil {
		return err
	}
	return r.reply("BlockLocations", object{"BlockLocation": each(blocks, func(b gfs.Chunk) object {
		return object{
			"offset": b.Offset, "length": b.Length, "corrupt": false, "cachedHosts": []string{},
			"hosts":         each(b.Replicas, func(at gfs.Replica) string { return at.Host }),
			"names":         each(b.Replicas, func(at gfs.Replica) string { return at.Address }),
			"topologyPaths": each(b.Replicas, func(at gfs.Replica) string { return rackOf(at) + "/" + at.Address }),
			"storageTypes":  each(b.Replicas, storageType),
		}
	})})
}

// getLocatedBlocks is the older form, which shows HDFS's own structures.
func getLocatedBlocks(r *request) error {
	all, blocks, err := r.blocks()
	if err != nil {
		return err
	}
	located := object{
		"fileLength": 0, "locatedBlocks": each(blocks, locatedBlock), "lastLocatedBlock": nil,
		"isUnderConstruction": false, "isLastBlockComplete": true,
	}
	if len(all) > 0 {
		last := all[len(all)-1]
		located["fileLength"], located["lastLocatedBlock"] = last.Offset+last.Length, locatedBlock(last)
	}
	return r.reply("LocatedBlocks", located)
}

func locatedBlock(b gfs.Chunk) object {
	return object{
		"block":       object{"blockPoolId": "gfs", "blockId": b.Offset, "numBytes": b.Length, "generationStamp": 0},
		"blockToken":  object{"urlString": "AAAAAA"}, // four empty fields
		"startOffset": b.Offset, "isCorrupt": false, "cachedLocations": []object{},
		"locations": each(b.Replicas, datanode), "storageTypes": each(b.Replicas, storageType),
	}
}

func datanode(at gfs.Replica) object {
	host, portText, _ := net.SplitHostPort(at.Address) // it was checked when the server started
	port, _ := strconv.Atoi(portText)
	return object{
		"name": at.Address, "ipAddr": host, "xferPort": port, "hostName": at.Host, "storageID": at.Address,
		"networkLocation": rackOf(at), "infoPort": 0, "ipcPort": 0,
	}
}
