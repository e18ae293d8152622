package simulation

import (
	"fmt"
	"strings"

	"github.com/gfskit/gfskit/gfs/master/internal/lease/protocol"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/gfs/master/internal/oplogv1"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// These are the changes to the namespace that bear on leases. Files are written
// in the directory below, which may have a quota, and snapshots lie outside it.
const home = "/d"

// found starts the cluster, with its first files.
func (w *world) found() {
	w.masters[0].lead()
	w.enter(&oplogv1.Command{Op: &oplogv1.Command_Mkdir{Mkdir: &gfsv1.MkdirRequest{Path: home}}})
	dir, _ := w.lookup(home)
	w.home = dir.ID
	w.enter(setQuota(w.weather.quota))
	for range w.weather.files {
		w.enter(create(w.freshPath(home)))
	}
	if !w.weather.upgrading {
		w.enter(raiseLevel())
	}
}

func (w *world) freshPath(dir string) string {
	w.names++
	return fmt.Sprintf("%s/%d", dir, w.names)
}

func create(path string) *oplogv1.Command {
	return &oplogv1.Command{Op: &oplogv1.Command_Create{Create: &gfsv1.CreateRequest{Path: path}}}
}

func setQuota(bytes int64) *oplogv1.Command {
	return &oplogv1.Command{Op: &oplogv1.Command_SetQuota{SetQuota: &gfsv1.SetQuotaRequest{Path: home, MaxBytes: &bytes}}}
}

func raiseLevel() *oplogv1.Command {
	return &oplogv1.Command{Op: &oplogv1.Command_RaiseLevel{RaiseLevel: &oplogv1.RaiseLevel{Level: uint32(release.Latest)}}}
}

// retry sends a master the same request again, if it gets no answer.
func (c *client) retry(serve func(r *reign, done func(namespace.Result))) {
	attempts := 0
	var try func(struct{}, error)
	try = func(_ struct{}, err error) {
		if attempts++; attempts > 3 || !fault.Transient(err) {
			return
		}
		ask(c, func(r *reign, reply func(struct{}, error)) {
			serve(r, func(result namespace.Result) { reply(struct{}{}, result.Err) })
		}, try)
	}
	try(struct{}{}, errNoAnswer)
}

func (c *client) change(cmd *oplogv1.Command) {
	c.retry(func(r *reign, done func(namespace.Result)) { r.propose(cmd, done) })
}

func (c *client) changeSealed(cmd *oplogv1.Command, top namespace.ID) {
	c.retry(func(r *reign, done func(namespace.Result)) { r.commitSealed(cmd, top, done) })
}

// commitSealed logs a command once the files at or under top are sealed. It holds
// new leases back, but one that is already on its way may slip in.
func (r *reign) commitSealed(cmd *oplogv1.Command, top namespace.ID, done func(namespace.Result)) {
	lift := r.core.HoldBack(top)
	finish := func(result namespace.Result) {
		r.step(lift)
		done(result)
	}
	r.run(func(t *protocol.Task) {
		if err := t.SealUnder(top); err != nil {
			r.soon(func() { finish(namespace.Result{Err: err}) })
			return
		}
		r.propose(cmd, finish)
	})
}

func (c *client) nextRequest() *gfsv1.RequestID {
	c.names++
	return &gfsv1.RequestID{Client: uint64(c.num), Sequence: uint64(c.names)}
}

func (c *client) snapshot(f *file) {
	req := &gfsv1.SnapshotRequest{Request: c.nextRequest(), From: f.path, To: c.freshPath("")}
	c.changeSealed(&oplogv1.Command{Op: &oplogv1.Command_Snapshot{Snapshot: req}}, f.id)
}

// snapshotInParts takes the whole directory as a large one is taken, a file for each command.
func (c *client) snapshotInParts() {
	req := &gfsv1.SnapshotRequest{Request: c.nextRequest(), From: home, To: c.freshPath("")}
	c.retry(func(r *reign, done func(namespace.Result)) {
		if r.snapshotting {
			done(namespace.Result{Err: errNoAnswer})
			return
		}
		r.snapshotting = true
		var next func(namespace.Result)
		next = func(result namespace.Result) {
			if result.ID == 0 {
				r.snapshotting = false
				done(result)
				return
			}
			r.after(r.upTo(interval), func() {
				r.propose(&oplogv1.Command{Op: &oplogv1.Command_ContinueSnapshot{ContinueSnapshot: &oplogv1.ContinueSnapshot{Snapshot: req, Budget: 1}}}, next)
			})
		}
		r.commitSealed(&oplogv1.Command{Op: &oplogv1.Command_BeginSnapshot{BeginSnapshot: req}}, r.home, next)
	})
}

func (c *client) purge(f *file) {
	req := &gfsv1.RemoveRequest{Request: c.nextRequest(), Path: f.path, Purge: true}
	c.change(&oplogv1.Command{Op: &oplogv1.Command_Remove{Remove: req}})
}

func (c *client) setReplication(f *file) {
	req := &gfsv1.SetPolicyRequest{Request: c.nextRequest(), Path: f.path, Replication: new(2 + c.rand.Uint32N(3))}
	c.change(&oplogv1.Command{Op: &oplogv1.Command_SetPolicy{SetPolicy: req}})
}

// roll makes a file final, and puts another in its place, in one transaction.
// Now and then its last step fails, which must undo the others.
func (c *client) roll(f *file) {
	dir := f.path[:strings.LastIndex(f.path, "/")] // a move into a quota may take room that a lease was promised
	next, old := c.freshPath(dir), c.freshPath(dir)
	if c.chance(0.8) {
		c.change(create(next))
	}
	req := &gfsv1.TransactRequest{
		Request:    c.nextRequest(),
		Conditions: []*gfsv1.Condition{{Path: f.path, Test: &gfsv1.Condition_Id{Id: uint64(f.id)}}},
		Steps: []*gfsv1.Step{
			{Op: &gfsv1.Step_MakeFinal{MakeFinal: &gfsv1.MakeFinalStep{Path: f.path}}},
			{Op: &gfsv1.Step_SetAttribute{SetAttribute: &gfsv1.SetAttributeStep{Path: f.path, Attribute: &gfsv1.Attribute{Name: rolledTo, Value: old}}}},
			{Op: &gfsv1.Step_Rename{Rename: &gfsv1.RenameRequest{From: f.path, To: old}}},
			{Op: &gfsv1.Step_Rename{Rename: &gfsv1.RenameRequest{From: next, To: f.path}}},
		},
	}
	c.changeSealed(&oplogv1.Command{Op: &oplogv1.Command_Transact{Transact: req}}, f.id)
}

// rolledTo is the attribute in which a roll notes where it moves a file.
const rolledTo = "rolled-to"

// enter applies a command to the log.
func (w *world) enter(cmd *oplogv1.Command) namespace.Result {
	outcome, _ := w.log.Apply(cmd)
	w.sayLogged(cmd, outcome.Err)
	if outcome.Err == nil {
		w.follow(cmd, outcome)
	}
	w.changed = true
	w.survey()
	if roll := cmd.GetTransact(); roll != nil {
		w.checkRoll(roll, outcome.Err)
	}
	return outcome
}

func (w *world) lookup(path string) (namespace.Node, error) {
	return w.log.Lookup(namespace.Actor{}, path)
}
