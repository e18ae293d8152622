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
	return pack(files, chunkSize, slots, (*packer).addNearby)
}

// SplitsInOrder is like Splits, but packs only neighbours, wherever they lie. The
// output of a map-only job is then in the order of its input.
func SplitsInOrder(files []File, chunkSize int64, slots int) []Split {
	return pack(files, chunkSize, slots, (*packer).addNext)
}

func pack(files []File, chunkSize int64, slots int, add func(*packer, Split)) []Split {
	total := Size(files)
	for _, file := range files {
		total += int64(max(len(file.Chunks), 1)) * segmentCost // a topic can have thousands of small ones
	}
	target := min(chunkSize, max(minSplitBytes, total/int64(max(slots, 1))+1))
	p := packer{target: target, open: map[string]int{}}
	for _, file := range files {
		var offset int64
		size := Size([]File{file})
		for _, chunk := range file.Chunks {
			for rest, pieces := chunk.Length, (chunk.Length+target-1)/target; pieces > 0; pieces-- {
				length := rest / pieces
				add(&p, newSplit(&pb.Segment{File: file.Input, Offset: offset, Length: length, FileLength: size}, chunk.Replicas))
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

func newSplit(segment *pb.Segment, replicas []gfs.Replica) Split {
	split := Split{Segments: []*pb.Segment{segment}}
	for _, r := range replicas {
		if split.Hosts = append(split.Hosts, r.Host); r.Rack != "" {
			split.Racks = append(split.Racks, r.Rack)
		}
	}
	return split
}

func (p *packer) addNearby(piece Split) {
	for _, host := range piece.Hosts {
		if i, ok := p.open[host]; ok && slices.Contains(p.splits[i].Hosts, host) && p.extend(i, piece) {
			return
		}
	}
	for _, host := range piece.Hosts {
		p.open[host] = len(p.splits)
	}
	p.begin(piece)
}

func (p *packer) addNext(piece Split) {
	if len(p.splits) == 0 || !p.extend(len(p.splits)-1, piece) {
		p.begin(piece)
	}
}

func cost(piece Split) int64 { return piece.Segments[0].Length + segmentCost }

func (p *packer) begin(piece Split) {
	p.splits, p.costs = append(p.splits, piece), append(p.costs, cost(piece))
}

// extend adds a piece to the ith split, if it fits.
func (p *packer) extend(i int, piece Split) bool {
	if p.costs[i]+cost(piece) > p.target {
		return false
	}
	p.costs[i] += cost(piece)
	split := &p.splits[i]
	*split = Split{join(split.Segments, piece.Segments[0]), intersect(split.Hosts, piece.Hosts), intersect(split.Racks, piece.Racks)}
	return true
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
