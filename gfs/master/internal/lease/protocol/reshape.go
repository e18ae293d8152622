package protocol

import (
	"errors"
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
func (t *Task) Reshape(job Job) error {
	if job.Add != nil {
		if err := t.stage(job); err != nil {
			return err
		}
	}
	unlock, err := t.lock(lockKey{handle: job.Handle})
	if err != nil {
		return err
	}
	defer unlock()
	if job.Add == nil && job.Drop == nil {
		return t.mend(job)
	}
	if job.Add != nil {
		err = t.add(job)
	}
	if err == nil && job.Drop != nil {
		err = t.drop(job)
	}
	return err
}

func (t *Task) stage(job Job) error {
	chunk, _ := t.chunk(job.Handle)
	t.registry.NoteCreation(job.Add.Num)
	call := &Call{
		To: job.Add, Optional: true, Timeout: copyTimeout + time.Duration(t.settings.ChunkSize/job.BytesPerSecond)*time.Second,
		Request: &gfsv1.CatchUpRequest{
			Chunk: t.ref(job.Handle, chunk.Version), Mode: gfsv1.CatchUpMode_CATCH_UP_MODE_STAGE,
			Sources: t.sources(job.Handle, job.Add, job.Source, t.registry.Holders(job.Handle)), BytesPerSecond: job.BytesPerSecond,
		},
	}
	t.ask(call)
	switch kind := fault.KindOf(call.err); {
	case call.err == nil:
		t.registry.SetUnreachable(job.Add.Num, false)
	case kind != fault.Unavailable && kind != fault.Other:
	case fault.Culprit(call.err) == job.Source.Addr:
		t.registry.SetUnreachable(job.Source.Num, true)
	default:
		t.registry.SetUnreachable(job.Add.Num, true)
	}
	return call.err
}

// mend has done its work once the bad blocks are replaced, even if there is no quorum to log the round.
func (t *Task) mend(job Job) error {
	err := t.reshape(job, func(*round) error { return nil })
	if errors.Is(err, errNoQuorum) {
		return nil
	}
	return err
}

func (t *Task) add(job Job) error {
	return t.reshape(job, func(r *round) error {
		if !slices.ContainsFunc(r.members, at(job.Add)) {
			r.clones = []cluster.Holder{{Server: job.Add}}
		}
		return nil
	})
}

// drop leaves a replica out of a round, which makes it stale.
func (t *Task) drop(job Job) error {
	return t.reshape(job, func(r *round) error {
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

// reshape runs one round that everyone must pass: a repair never costs a replica.
func (t *Task) reshape(job Job, adjust func(*round) error) error {
	chunk, exists := t.chunk(job.Handle)
	if !exists {
		return fault.Errorf(fault.NotExist, "chunk %x was deleted", job.Handle)
	}
	r, err := t.begin(job.Handle, chunk, job.Goal)
	if err != nil {
		return err
	}
	if err := adjust(r); err != nil {
		return err
	}
	if len(r.members) == 0 {
		return r.errNoReplica()
	}
	if err := r.run(func() error { return r.cause }); err != nil {
		return err
	}
	if on := r.damaged(); on != nil {
		// Not logged, so a dead or dropped server with the good block stays current.
		// A new copy counts all the same, once its server reports it.
		return fault.Errorf(fault.Corrupt, "chunk %x on %s has a bad block that no live replica can supply", job.Handle, on.Addr)
	}
	return r.logSeal(r.agreement(), r.written())
}
