package gfs

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"iter"

	"github.com/gfskit/gfskit/internal/observe"
)

// ErrChanged means that files were moved, removed or replaced during a call
// that takes many, which would have got a part of a tree or a mixture of two.
var ErrChanged = errors.New("changed meanwhile")

func errDisplaced(path string) error {
	return fmt.Errorf("%s %w: it was moved, removed or replaced; try again", path, ErrChanged)
}

// CheckInPlace fails with [ErrChanged] unless info's path still leads to what it describes.
func (c *Client) CheckInPlace(ctx context.Context, info *FileInfo) error {
	id, err := c.idAt(ctx, info.Path())
	if err == nil && id != info.info.GetId() {
		return errDisplaced(info.Path())
	}
	return pathError("stat", info.Path(), err)
}

// OpenInfo opens the very file that info describes, even if another has taken
// its path. It makes no call, so if the file is gone it is the reads that fail.
func (c *Client) OpenInfo(ctx context.Context, info *FileInfo) (*File, error) {
	if info.IsDir() {
		return nil, pathError("open", info.Path(), ErrIsDir)
	}
	return c.newFile(observe.Operation(ctx), info.Path(), info.info.GetId()), nil
}

const (
	// maxPasses bounds how often Collect runs a listing.
	maxPasses = 8
	// maxGrowth passes in a row that only add files show that more will keep arriving.
	maxGrowth = 2
)

// Collect returns one version of what a listing yields, such as [Client.Walk],
// [Client.Glob] or several in a row. Read the files with [Client.OpenInfo].
//
// It runs the listing until two passes in a row have the same files at the same
// paths. If files keep arriving, it settles for a pass that has all those of the
// passes before. If they keep going too, it fails with [ErrChanged].
func Collect(listing iter.Seq2[*FileInfo, error]) ([]*FileInfo, error) {
	seed := maphash.MakeSeed()
	var before map[uint64]bool
	grown := 0
	for range maxPasses {
		infos, placed, err := runPass(listing, seed)
		switch {
		case err != nil && !errors.Is(err, ErrChanged):
			return nil, err
		case err != nil || before == nil || !covers(placed, before):
			grown = 0
		case len(placed) == len(before) || grown == maxGrowth:
			return infos, nil
		default:
			grown++
		}
		before = placed
	}
	return nil, fmt.Errorf("the files were listed %d times, and always %w; try again, or use a snapshot", maxPasses, ErrChanged)
}

// runPass also returns a hash of each file's path and ID, which is all that is kept of an earlier pass.
func runPass(listing iter.Seq2[*FileInfo, error], seed maphash.Seed) (infos []*FileInfo, placed map[uint64]bool, err error) {
	type placement struct {
		path string
		id   uint64
	}
	placed = map[uint64]bool{}
	for info, err := range listing {
		if err != nil {
			return nil, nil, err
		}
		infos = append(infos, info)
		placed[maphash.Comparable(seed, placement{info.Path(), info.info.GetId()})] = true
	}
	return infos, placed, nil
}

func covers(set, subset map[uint64]bool) bool {
	for key := range subset {
		if !set[key] {
			return false
		}
	}
	return true
}
