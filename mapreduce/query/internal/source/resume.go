package source

import (
	"slices"

	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/search"
	"github.com/gfskit/gfskit/recordio"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func entryFor(in search.Input, read []*pb.ReadInput) *pb.ReadInput {
	if len(read) == 0 || !search.InCluster(in.Name) {
		return nil
	}
	identity := checkpoint.VersionOf(in.Stored()).Identity
	if i := slices.IndexFunc(read, func(entry *pb.ReadInput) bool { return entry.Identity == identity }); i >= 0 {
		return read[i]
	}
	return nil
}

// withoutRead leaves out the files that are to have no say, unless the chosen are only some of all.
func (s *sample) withoutRead(chosen []search.Input) []search.Input {
	if len(chosen) == sampleFiles {
		return chosen
	}
	return slices.DeleteFunc(chosen, func(in search.Input) bool { return entryFor(in, s.past.GetFiles()) != nil })
}

// startOf returns the offset from which a topic's records have a say. In doubt, all do.
func (s *sample) startOf(in search.Input) (offset int64) {
	entry := entryFor(in, s.past.GetTopics())
	if entry == nil {
		return 0
	}
	backlog, err := recordio.StatBacklog(s.ctx, s.files.client, in.Name, entry.Bookmark)
	if err != nil {
		return 0
	}
	for _, segment := range in.Segments {
		if segment.Info.Name() < backlog.First {
			offset += segment.Info.Size()
		}
	}
	return offset + backlog.Start
}
