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

// change has a master log a command once a file, if one is given, is sealed. It
// sends the same command again if it gets no answer.
func (c *client) change(cmd *oplogv1.Command, seal *file) {
	attempts := 0
	var try func(struct{}, error)
	try = func(_ struct{}, err error) {
		if attempts++; attempts > 3 || !fault.Transient(err) {
			return
		}
		ask(c, func(r *reign, reply func(struct{}, error)) {
			r.commitSealed(cmd, seal, func(err error) { reply(struct{}{}, err) })
		}, try)
	}
	try(struct{}{}, errNoAnswer)
}

// commitSealed holds new leases back, but one that is already on its way may slip in.
func (r *reign) commitSealed(cmd *oplogv1.Command, f *file, done func(error)) {
	if f == nil {
		r.propose(cmd, done)
		return
	}
	lift := r.core.HoldBack(f.id)
	finish := func(err error) {
		r.step(lift)
		done(err)
	}
	r.run(func(t *protocol.Task) {
		if err := t.SealUnder(f.id); err != nil {
			r.soon(func() { finish(err) })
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
	c.change(&oplogv1.Command{Op: &oplogv1.Command_Snapshot{Snapshot: req}}, f)
}

func (c *client) purge(f *file) {
	req := &gfsv1.RemoveRequest{Request: c.nextRequest(), Path: f.path, Purge: true}
	c.change(&oplogv1.Command{Op: &oplogv1.Command_Remove{Remove: req}}, nil)
}

func (c *client) setReplication(f *file) {
	req := &gfsv1.SetPolicyRequest{Request: c.nextRequest(), Path: f.path, Replication: new(2 + c.rand.Uint32N(3))}
	c.change(&oplogv1.Command{Op: &oplogv1.Command_SetPolicy{SetPolicy: req}}, nil)
}

// roll makes a file final, and puts another in its place, in one transaction.
// Now and then its last step fails, which must undo the others.
func (c *client) roll(f *file) {
	dir := f.path[:strings.LastIndex(f.path, "/")] // a move into a quota may take room that a lease was promised
	next, old := c.freshPath(dir), c.freshPath(dir)
	if c.chance(0.8) {
		c.change(create(next), nil)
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
	c.change(&oplogv1.Command{Op: &oplogv1.Command_Transact{Transact: req}}, f)
}

// rolledTo is the attribute in which a roll notes where it moves a file.
const rolledTo = "rolled-to"

// enter applies a command to the log.
func (w *world) enter(cmd *oplogv1.Command) error {
	outcome, _ := w.log.Apply(cmd)
	w.sayLogged(cmd, outcome.Err)
	if outcome.Err == nil {
		w.follow(cmd)
	}
	w.changed = true
	w.survey()
	if roll := cmd.GetTransact(); roll != nil {
		w.checkRoll(roll, outcome.Err)
	}
	return outcome.Err
}

func (w *world) lookup(path string) (namespace.Node, error) {
	return w.log.Lookup(namespace.Actor{}, path)
}
