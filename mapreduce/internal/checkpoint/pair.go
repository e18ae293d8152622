package checkpoint

import (
	"github.com/cespare/xxhash/v2"

	"github.com/gfskit/gfskit/gfs"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// VersionOf describes a file, a topic or a directory as it is now, without its name.
func VersionOf(info *gfs.FileInfo) *pb.ReadInput {
	version := &pb.ReadInput{Identity: info.CreationID()}
	if !info.IsDir() {
		version.Size, version.ModifiedUnixNanos = info.Size(), info.ModTime().UnixNano()
	}
	return version
}

// named is VersionOf with the name under which a join, or the main input, has it.
func named(info *gfs.FileInfo, join string) *pb.ReadInput {
	version := VersionOf(info)
	version.Name = max(xxhash.Sum64String(join+"\x00"+info.Path()), 1)
	if info.IsDir() {
		version.Id = info.ID()
	}
	return version
}

// unchanged reports whether a file that was read is still the same. One that is known by its identity alone is taken to be.
func unchanged(read, now *pb.ReadInput) bool {
	return read.ModifiedUnixNanos == 0 || read.Size == now.Size && read.ModifiedUnixNanos == now.ModifiedUnixNanos
}

// A pairing says which of the inputs that were read each present one is, or has replaced.
type pairing struct {
	earlier []*pb.ReadInput // for each present one; nil if it is new
	gone    []*pb.ReadInput // those that were read, and are paired with none
}

// pair uses each input that was read once. So a snapshot beside its original is a new
// input, as it would be a second one for a full run, while a file that was moved is not.
func pair(read, present []*pb.ReadInput) pairing {
	type key struct {
		name, identity uint64
		size           int64
	}
	p := pairing{earlier: make([]*pb.ReadInput, len(present))}
	taken := make([]bool, len(read))
	for _, keyOf := range []func(*pb.ReadInput) key{
		func(in *pb.ReadInput) key { return key{in.Name, in.Identity, 0} }, // it is where it was
		func(in *pb.ReadInput) key { return key{0, in.Identity, in.Size} }, // it was moved
		func(in *pb.ReadInput) key { return key{0, in.Identity, 0} },       // it was moved, and has changed
		func(in *pb.ReadInput) key { return key{in.Name, 0, 0} },           // another has its name
	} {
		free := map[key][]int{}
		for i, in := range read {
			if !taken[i] {
				free[keyOf(in)] = append(free[keyOf(in)], i)
			}
		}
		for i, in := range present {
			if same := free[keyOf(in)]; p.earlier[i] == nil && len(same) > 0 {
				p.earlier[i], taken[same[0]], free[keyOf(in)] = read[same[0]], true, same[1:]
			}
		}
	}
	for i, in := range read {
		if !taken[i] {
			p.gone = append(p.gone, in)
		}
	}
	return p
}

// nameless is what is kept of an input whose name another has taken.
func nameless(read *pb.ReadInput) *pb.ReadInput {
	return &pb.ReadInput{Identity: read.Identity, Size: read.Size, ModifiedUnixNanos: read.ModifiedUnixNanos, Bookmark: read.Bookmark, Sources: read.Sources}
}
