package main

import (
	"context"
	"path"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

// A topicPart is what a file or a directory is to a topic.
type topicPart int

const (
	noPart topicPart = iota
	wholeTopic
	segment
	producerState // _producers, or something in it
	consumerState // _consumers, or something in it
)

const (
	producersDir = "_producers"
	consumersDir = "_consumers"
)

// partNamed returns what an entry of that name is, if its directory is a topic.
func partNamed(name string) topicPart {
	switch {
	case name == producersDir:
		return producerState
	case name == consumersDir:
		return consumerState
	case path.Ext(name) == ".seg":
		return segment
	}
	return noPart
}

// topicParts tells the parts of topics from other files of such names. It is for one goroutine.
type topicParts struct {
	client  *gfs.Client
	isTopic map[string]bool
}

func (t topicParts) of(ctx context.Context, info *gfs.FileInfo) (topicPart, error) {
	if recordio.IsTopic(info) {
		return wholeTopic, nil
	}
	for entry := info.Path(); entry != "/"; entry = path.Dir(entry) {
		part, dir := partNamed(path.Base(entry)), path.Dir(entry)
		if _, known := t.isTopic[dir]; part != noPart && !known {
			parent, err := t.client.Stat(ctx, dir)
			if err != nil {
				return noPart, err
			}
			t.isTopic[dir] = recordio.IsTopic(parent)
		}
		if part != noPart && t.isTopic[dir] {
			return part, nil
		}
	}
	return noPart, nil
}

// checkExpired fails if a segment is gone because its whole topic is.
func checkExpired(ctx context.Context, client *gfs.Client, gone *gfs.FileInfo) error {
	_, err := client.Stat(ctx, path.Dir(gone.Path()))
	return err
}

// segmentsAfter lists the segments that follow one.
func segmentsAfter(ctx context.Context, client *gfs.Client, last *gfs.FileInfo) (later []*gfs.FileInfo, err error) {
	for info, err := range client.ListAfter(ctx, path.Dir(last.Path()), last.Name()) {
		if err != nil {
			return nil, err
		}
		if partNamed(info.Name()) == segment {
			later = append(later, info)
		}
	}
	return later, nil
}
