package simulation

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/gfs/master/internal/placement"
)

// Replay plays a seed as Run does, and tells what happened. After a failure it
// keeps to the chunk concerned, and to the last lines, unless that is zero.
func Replay(seed uint64, lines int) (Outcome, string) {
	t := new(transcript)
	outcome := newWorld(seed, t).play()
	if lines > 0 {
		t.lines = slices.DeleteFunc(t.lines, func(l line) bool { return l.chunk != 0 && t.chunk != 0 && l.chunk != t.chunk })
		t.lines = t.lines[max(len(t.lines)-lines, 0):]
	}
	var text strings.Builder
	for _, l := range t.lines {
		about := ""
		if l.chunk != 0 {
			about = fmt.Sprintf("chunk %s", label(uint64(l.chunk)))
		}
		fmt.Fprintf(&text, "%8.3fs  %-10s  %s\n", l.at.Seconds(), about, l.text)
	}
	return outcome, text.String()
}

// transcript is written only in a replay, which spares the other runs its cost.
type transcript struct {
	lines []line
	ended bool
	chunk namespace.Handle // that the failure is about
}

type line struct {
	at    time.Duration
	chunk namespace.Handle
	text  string
}

func (w *world) say(chunk uint64, format string, args ...any) {
	if t := w.transcript; t != nil && !t.ended {
		t.lines = append(t.lines, line{w.now, namespace.Handle(chunk), fmt.Sprintf(format, args...)})
	}
}

func (t *transcript) end(chunk namespace.Handle) {
	if t != nil {
		t.ended, t.chunk = true, chunk
	}
}

func (w *world) sayLogged(cmd *oplogv1.Command, err error) {
	if w.transcript == nil {
		return
	}
	chunk := func(verb string, c *oplogv1.ChunkState) {
		w.say(c.GetHandle(), "the log %s it at %v, with %d bytes on %d replicas: %v", verb, version(c.GetVersion()), c.GetLength(), c.GetCopies(), result{err})
	}
	switch op := cmd.GetOp().(type) {
	case *oplogv1.Command_OpenChunk:
		chunk("opens", op.OpenChunk.GetChunk())
	case *oplogv1.Command_SealChunk:
		chunk("seals", op.SealChunk.GetChunk())
	case *oplogv1.Command_ExposeChunk:
		w.say(op.ExposeChunk.GetHandle(), "the log raises its length to %d: %v", op.ExposeChunk.GetLength(), result{err})
	case *oplogv1.Command_Snapshot:
		w.say(0, "the log snapshots %s to %s: %v", op.Snapshot.GetFrom(), op.Snapshot.GetTo(), result{err})
	case *oplogv1.Command_BeginSnapshot:
		w.say(0, "the log pins %s for a snapshot: %v", op.BeginSnapshot.GetFrom(), result{err})
	case *oplogv1.Command_ContinueSnapshot:
		w.say(0, "the log copies a part of the snapshot %s: %v", op.ContinueSnapshot.GetSnapshot().GetTo(), result{err})
	case *oplogv1.Command_Remove:
		w.say(0, "the log purges %s: %v", op.Remove.GetPath(), result{err})
	case *oplogv1.Command_SetPolicy:
		w.say(0, "the log sets the replication of %s to %d: %v", op.SetPolicy.GetPath(), op.SetPolicy.GetReplication(), result{err})
	case *oplogv1.Command_Transact:
		w.say(0, "the log makes %s final, and replaces it: %v", op.Transact.GetConditions()[0].GetPath(), result{err})
	}
}

// label shortens a handle or a version to the end of its epoch, and its counter.
func label(number uint64) string { return fmt.Sprintf("%d.%d", number>>32%100, uint32(number)) }

type version uint64

func (v version) String() string { return "v" + label(uint64(v)) }

type result struct{ err error }

func (r result) String() string {
	if r.err == nil {
		return "ok"
	}
	return r.err.Error()
}

type repairOf placement.Change

func (c repairOf) String() string {
	switch {
	case c.Add != nil && c.Drop != nil:
		return "a move from " + c.Drop.Addr + " to " + c.Add.Addr
	case c.Add != nil:
		return "a copy to " + c.Add.Addr
	case c.Drop != nil:
		return "dropping the replica on " + c.Drop.Addr
	}
	return "a mend"
}
