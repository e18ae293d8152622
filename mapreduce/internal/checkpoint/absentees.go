package checkpoint

import (
	"slices"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// absentees are the files that were read and are not in the input now. Their records may be:
// in a merged part, or in the sources of one, if a snapshot has brought those back.
//
// A merged part stands for its sources and nothing else, and each of the
// others for itself. So each answers for one copy of its records, as in [pair].
type absentees struct {
	files   []*pb.ReadInput  // nil where one has been claimed
	holders map[uint64][]int // for each identity, the files that stand for it
}

func newAbsentees(files []*pb.ReadInput) *absentees {
	a := &absentees{holders: map[uint64][]int{}}
	for _, file := range files {
		a.add(file)
	}
	return a
}

func (a *absentees) add(file *pb.ReadInput) {
	identities := file.Sources
	if len(identities) == 0 {
		identities = []uint64{file.Identity}
	}
	for _, identity := range identities {
		a.holders[identity] = append(a.holders[identity], len(a.files))
	}
	a.files = append(a.files, file)
}

// claim takes out a file that has turned up again, and returns what was known of it. That is nil if it was never read.
func (a *absentees) claim(identity uint64) *pb.ReadInput {
	for len(a.holders[identity]) > 0 {
		i := a.holders[identity][0]
		file := a.files[i]
		a.holders[identity], a.files[i] = a.holders[identity][1:], nil
		switch {
		case file == nil:
		case len(file.Sources) == 0:
			return file
		default: // It is taken apart. That adds this identity's source to the holders, where a later turn finds it.
			for _, source := range file.Sources {
				a.add(&pb.ReadInput{Identity: source})
			}
		}
	}
	return nil
}

// rest returns those that are unclaimed.
func (a *absentees) rest() []*pb.ReadInput {
	return slices.DeleteFunc(a.files, func(file *pb.ReadInput) bool { return file == nil })
}
