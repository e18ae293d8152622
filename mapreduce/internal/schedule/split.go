package schedule

import (
	"slices"

	"github.com/gfskit/gfskit/gfs"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	// minSplitBytes is the least work that is worth a task of its own.
	minSplitBytes = 4 << 20
	// segmentCost, in bytes, is what opening a file is worth. It also bounds the files of a split.
	segmentCost = 64 << 10
)

// A Split is the input of one map task, and the places that hold all of it.
type Split struct {
	Segments     []*pb.Segment
	Hosts, Racks []string
}

// A File is an input and where it lies.
type File struct {
	Input  *pb.InputFile
	Chunks []gfs.Chunk
}

// Size is the files' bytes, without padding.
func Size(files []File) int64 {
	var size int64
	for _, file := range files {
		for _, chunk := range file.Chunks {
			size += chunk.Length
		}
	}
	return size
}

// Splits makes one split of each chunk, but divides chunks if slots would
// otherwise idle, and packs small ones that share a host.
func Splits(files []File, chunkSize int64, slots int) []Split {
	total := Size(files) + int64(len(files))*segmentCost
	target := min(chunkSize, max(minSplitBytes, total/int64(max(slots, 1))+1))
	p := packer{target: target, open: map[string]int{}}
	for _, file := range files {
		var offset int64
		size := Size([]File{file})
		for _, chunk := range file.Chunks {
			for rest, pieces := chunk.Length, (chunk.Length+target-1)/target; pieces > 0; pieces-- {
				length := rest / pieces
				p.add(&pb.Segment{File: file.Input, Offset: offset, Length: length, FileLength: size}, chunk.Replicas)
				offset, rest = offset+length, rest-length
			}
		}
	}
	return p.splits
}

type packer struct {
	target int64
	splits []Split
	costs  []int64        // of each split
	open   map[string]int // the latest split that each host holds all of
}

func (p *packer) add(segment *pb.Segment, replicas []gfs.Replica) {
	var hosts, racks []string
	for _, r := range replicas {
		if hosts = append(hosts, r.Host); r.Rack != "" {
			racks = append(racks, r.Rack)
		}
	}
	cost := segment.Length + segmentCost
	for _, host := range hosts {
		if i, ok := p.open[host]; ok && p.costs[i]+cost <= p.target && slices.Contains(p.splits[i].Hosts, host) {
			split := &p.splits[i]
			*split = Split{join(split.Segments, segment), intersect(split.Hosts, hosts), intersect(split.Racks, racks)}
			p.costs[i] += cost
			return
		}
	}
	for _, host := range hosts {
		p.open[host] = len(p.splits)
	}
	p.splits, p.costs = append(p.splits, Split{[]*pb.Segment{segment}, hosts, racks}), append(p.costs, cost)
}

// join makes one segment of two that adjoin, so that a file within one split needs no survey.
func join(segments []*pb.Segment, next *pb.Segment) []*pb.Segment {
	last := segments[len(segments)-1]
	if last.File != next.File || last.Offset+last.Length != next.Offset {
		return append(segments, next)
	}
	last.Length += next.Length
	return segments
}

func intersect(a, b []string) []string {
	return slices.DeleteFunc(a, func(s string) bool { return !slices.Contains(b, s) })
}
