package lease

import (
	"context"
	"slices"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/placement"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Job is a change to one chunk's replicas.
type Job struct {
	Handle namespace.Handle
	Goal   int
	placement.Change
	// Source is where Add copies from first.
	Source         cluster.Holder
	BytesPerSecond int64
}

// Reshape carries a job out, and mends bad blocks on the way. The bulk of a
// copy is made while writers go on; only the last stretch ends their lease.
func (m *Manager) Reshape(ctx context.Context, job Job) error {
	if job.Add != nil {
		if err := m.stage(ctx, job); err != nil {
			return err
		}
	}
	unlock, err := m.locks.lock(ctx, lockKey{handle: job.Handle})
	if err != nil {
		return err
	}
	defer unlock()
	if job.Add != nil || job.Drop == nil {
		err = m.reshape(job, func(r *round) error {
			if job.Add != nil && !slices.ContainsFunc(r.members, at(job.Add)) {
				r.clones = []cluster.Holder{{Server: job.Add}}
			}
			return nil
		})
	}
	if err != nil || job.Drop == nil {
		return err
	}
	// The dropped replica is left out of a round, which makes it stale.
	return m.reshape(job, func(r *round) error {
		r.setAside(at(job.Drop))
		r.verify = job.Add == nil // otherwise the new copy has just been read whole
		if len(r.members) < job.Goal {
			return fault.Errorf(fault.Stale, "chunk %x has no replica to spare", job.Handle)
		}
		return nil
	})
}

func at(server *cluster.Server) func(cluster.Holder) bool {
	return func(h cluster.Holder) bool { return h.Num == server.Num }
}

func (m *Manager) stage(ctx context.Context, job Job) error {
	ctx, cancel := context.WithTimeout(ctx, catchUpTimeout+time.Duration(m.settings.ChunkSize/job.BytesPerSecond)*time.Second)
	defer cancel()
	chunk, _ := m.Store.Chunk(job.Handle)
	m.Registry.NoteCreation(job.Add.Num)
	_, err := m.client(job.Add).CatchUp(ctx, &gfsv1.CatchUpRequest{
		Chunk: m.ref(job.Handle, chunk.Version), Mode: gfsv1.CatchUpMode_CATCH_UP_MODE_STAGE,
		Sources: m.sources(job.Handle, job.Source, m.Registry.Holders(job.Handle)), BytesPerSecond: job.BytesPerSecond,
	})
	switch kind := fault.KindOf(err); {
	case err == nil:
		m.Registry.SetUnreachable(job.Add.Num, false)
	case kind != fault.Unavailable && kind != fault.Other:
	case fault.Culprit(err) == job.Source.Addr:
		m.Registry.SetUnreachable(job.Source.Num, true)
	default:
		m.Registry.SetUnreachable(job.Add.Num, true)
	}
	return err
}

// reshape runs one round that everyone must pass: a repair never costs a replica.
func (m *Manager) reshape(job Job, adjust func(*round) error) error {
	chunk, exists := m.Store.Chunk(job.Handle)
	if !exists {
		return fault.Errorf(fault.NotExist, "chunk %x was deleted", job.Handle)
	}
	r, err := m.begin(m.life, job.Handle, chunk, job.Goal)
	if err != nil {
		return err
	}
	if err := adjust(r); err != nil {
		return err
	}
	if len(r.members) == 0 {
		return r.errNoReplica()
	}
	written := m.drop(job.Handle)
	if err := r.run(func() error { return r.cause }); err != nil {
		return err
	}
	if i := slices.IndexFunc(r.members, func(h cluster.Holder) bool { return h.Damaged }); i >= 0 {
		// Not logged, so a dead or dropped server with the good block stays current.
		// A new copy counts all the same, once its server reports it.
		return fault.Errorf(fault.Corrupt, "chunk %x on %s has a bad block that no live replica can supply", job.Handle, r.members[i].Addr)
	}
	return r.seal(written)
}

// Verify has a server read its replica, and returns the blocks that are bad.
func (m *Manager) Verify(ctx context.Context, handle namespace.Handle, server *cluster.Server) ([]uint32, error) {
	chunk, _ := m.Store.Chunk(handle)
	resp, err := m.client(server).Verify(ctx, &gfsv1.VerifyRequest{Chunk: m.ref(handle, chunk.Version)})
	if len(resp.GetBadBlocks()) > 0 {
		m.Registry.MarkDamaged(handle, server.Num)
	}
	return resp.GetBadBlocks(), err
}
