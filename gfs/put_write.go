package gfs

import (
	"cmp"
	"context"
	"errors"
	"sync"

	"github.com/gfskit/gfskit/internal/fspath"
)

// A batch leaves room in its transaction for a condition, and for a step that makes its root.
const (
	batchItems     = MaxTransactionItems - 2
	batchPathBytes = 768 << 10
)

// nextBatch returns as many of the first items as one transaction can create below root.
func nextBatch(root string, items []*item) []*item {
	pathBytes := 0
	for i, item := range items {
		pathBytes += len(root) + len(item.Path)
		if i == batchItems || pathBytes > batchPathBytes {
			return items[:i]
		}
	}
	return items
}

// atOnce needs no stage: the files have no names until the one transaction.
func (p *treePut) atOnce(ctx context.Context) error {
	return p.explain(ctx, p.commitBatch(ctx, p.anchor, p.dir, p.items))
}

// commitBatch writes items below root, and names them all, if guard is still in place.
func (p *treePut) commitBatch(ctx context.Context, guard *FileInfo, root string, items []*item) error {
	// The Writers outlive forEach's context.
	writing, stop := context.WithCancel(ctx)
	defer stop()
	var mu sync.Mutex
	var failure error
	writers := map[*item]*Writer{}
	defer abortAll(writers)
	err := forEach(ctx, items, func(_ context.Context, item *item) error {
		if item.isDir() {
			return nil
		}
		w, err := p.write(writing, root, item)
		mu.Lock()
		defer mu.Unlock()
		writers[item] = w
		if err != nil {
			failure = cmp.Or(failure, err)
			stop()
		}
		return failure
	})
	if err != nil {
		return err
	}

	var t Transaction
	t.IfID(guard.Path(), guard.ID())
	t.MkdirAll(root)
	for _, item := range items {
		switch name := fspath.Join(root, item.Path); {
		case !item.isDir():
			t.Commit(writers[item])
		case p.overwrite:
			t.MkdirAll(name)
		default:
			t.Mkdir(name)
		}
	}
	return pathError("put", p.dir, p.client.Transact(ctx, &t))
}

// abortAll takes no longer for many Writers than for a few, even if no master answers.
func abortAll(writers map[*item]*Writer) {
	var group sync.WaitGroup
	for _, w := range writers {
		if w != nil {
			group.Go(w.Abort)
		}
	}
	group.Wait()
}

// write returns a Writer whose bytes are durable, and which holds no stream while it waits for its name.
func (p *treePut) write(ctx context.Context, root string, item *item) (*Writer, error) {
	r, err := item.Open(ctx)
	if err != nil {
		return nil, err
	}
	defer r.Close()
	w, err := p.client.Create(ctx, fspath.Join(root, item.Path), p.options...)
	if err != nil {
		return nil, err
	}
	if _, err = w.ReadFrom(r); err == nil {
		_, err = w.flush()
	}
	if err != nil {
		w.Abort()
		return nil, err
	}
	w.window.Close()
	w.data.Close()
	item.id = w.id
	return w, nil
}

// createEach names each item below root by itself. That would make root anew
// if it were taken away, so it is only checkEach that shows the tree to be whole.
func (p *treePut) createEach(ctx context.Context, root string) error {
	err := forEach(ctx, p.items, func(ctx context.Context, item *item) error {
		if item.isDir() {
			return p.client.MkdirAll(ctx, fspath.Join(root, item.Path))
		}
		w, err := p.write(ctx, root, item)
		if err != nil {
			return err
		}
		return w.Close()
	})
	if err != nil {
		return err
	}
	return p.checkEach(ctx, root)
}

// checkEach fails unless every file that was written, and every directory, is below root.
func (p *treePut) checkEach(ctx context.Context, root string) error {
	return forEach(ctx, p.items, func(ctx context.Context, item *item) error {
		id, err := p.client.idAt(ctx, fspath.Join(root, item.Path))
		if err == nil && (id == 0 || !item.isDir() && id != item.id) {
			err = errDisplaced(fspath.Join(p.dir, item.Path))
		}
		return pathError("put", p.dir, err)
	})
}

// fileByFile is how a tree is merged without transactions.
func (p *treePut) fileByFile(ctx context.Context) error {
	return p.explain(ctx, p.createEach(ctx, p.dir))
}

// explain replaces an error with its cause, if that is something that another client did to dir.
func (p *treePut) explain(ctx context.Context, err error) error {
	if err == nil || ctx.Err() != nil || errors.Is(err, ErrUnavailable) {
		return err
	}
	if moved := p.client.CheckInPlace(ctx, p.anchor); errors.Is(moved, ErrChanged) {
		return pathError("put", p.dir, moved)
	}
	return err
}
