package topic

import (
	"cmp"
	"context"
	"crypto/rand"
	"iter"
	"path"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/fspath"
)

// Import is Create for a topic that starts with the given blocks. With the seed
// of their producers' IDs, which may be zero, their names carry on in the topic.
//
// It builds the topic in a stage, as a large put does: a hidden directory that
// the master removes once an unfinished file of the same path falls silent.
func Import(ctx context.Context, client *gfs.Client, dir string, settings Settings, seed uint64, blocks iter.Seq2[[]byte, error]) error {
	dir, err := checkNew(ctx, client, dir, settings)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stage := path.Join(path.Dir(dir), fspath.StagePrefix+rand.Text()[:12])
	guard, err := client.Create(ctx, stage)
	if err != nil {
		return cause(err)
	}
	im := &importer{client: client, dir: path.Join(stage, fspath.StagedTree), description: newDescription(settings)}
	im.Seed = cmp.Or(seed, im.Seed)
	err = im.run(ctx, dir, blocks)

	cleaning, stop := context.WithTimeout(context.WithoutCancel(ctx), partingTime)
	defer stop()
	if client.Purge(cleaning, stage) == nil {
		guard.Abort()
	}
	return err
}

type importer struct {
	client *gfs.Client
	dir    string
	id     uint64 // of dir
	description

	segment *gfs.Writer // nil between two
	index   Index
}

func (im *importer) run(ctx context.Context, to string, blocks iter.Seq2[[]byte, error]) error {
	if err := im.client.MkdirAll(ctx, im.dir); err != nil {
		return cause(err)
	}
	info, err := im.client.Stat(ctx, im.dir)
	if err != nil {
		return cause(err)
	}
	im.id = info.ID()
	defer func() {
		if im.segment != nil {
			im.segment.Abort()
		}
	}()
	for data, err := range blocks {
		if err != nil {
			return err
		}
		if err := im.add(ctx, data); err != nil {
			return cause(err)
		}
	}
	if err := im.finishSegment(ctx); err != nil {
		return cause(err)
	}
	tx := new(gfs.Transaction)
	tx.IfID(im.dir, im.id)
	if im.segment, err = furnish(ctx, im.client, tx, im.dir, im.description, im.index); err != nil {
		return err
	}
	tx.Rename(im.dir, to)
	return im.client.Transact(ctx, tx)
}

func (im *importer) add(ctx context.Context, data []byte) (err error) {
	if im.index.End.Offset+int64(len(data)) > im.Settings.WithDefaults().SegmentBytes {
		if err := im.finishSegment(ctx); err != nil {
			return err
		}
	}
	if im.segment == nil {
		if im.segment, err = im.client.Create(ctx, segmentPath(im.dir, im.Imported)); err != nil {
			return err
		}
	}
	b := block.Describe(data, im.index.End.Offset)
	im.index.add(&b)
	_, err = im.segment.Write(data)
	return err
}

func (im *importer) finishSegment(ctx context.Context) error {
	if im.segment == nil {
		return nil
	}
	tx, name := new(gfs.Transaction), segmentPath(im.dir, im.Imported)
	tx.IfID(im.dir, im.id)
	tx.Commit(im.segment)
	tx.MakeFinal(name)
	tx.SetAttribute(name, indexAttribute, encode(im.index))
	if err := im.client.Transact(ctx, tx); err != nil {
		return err
	}
	im.segment, im.index = nil, im.index.following()
	im.Imported++
	return nil
}
