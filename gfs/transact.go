package gfs

import (
	"context"
	"fmt"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// Transact makes all the changes of t at one instant, or none of them. They are
// durable when it returns. An error names the condition or the step that failed.
//
// If a condition does not hold, the error matches [ErrCondition]. If the cluster
// has servers to upgrade, it matches [ErrNeedsUpgrade]. Past
// [MaxTransactionItems], or 1 MiB of paths and attributes, it matches
// [ErrTooLarge]. After [ErrUnavailable] or a context's error, either all of the
// changes were made or none.
func (c *Client) Transact(ctx context.Context, t *Transaction) error {
	req, err := t.request()
	if err != nil {
		return err
	}
	req.Request = c.requests.begin()
	defer c.requests.finish(req.GetRequest())
	_, err = c.master.Transact(ctx, req)
	if mayBeUnknownCall(err) {
		if err := c.CheckTransactions(ctx); err != nil {
			return err
		}
		// This repeats the first answer, unless that came from a master that has since been upgraded.
		_, err = c.master.Transact(ctx, req)
	}
	if err != nil {
		return fmt.Errorf("transaction: %w", err)
	}
	for _, step := range t.steps {
		if step.writer != nil {
			step.writer.finish()
		}
	}
	return nil
}

// request flushes the transaction's Writers.
func (t *Transaction) request() (*gfsv1.TransactRequest, error) {
	if t.err != nil {
		return nil, t.err
	}
	req := &gfsv1.TransactRequest{Conditions: t.conditions}
	for _, step := range t.steps {
		if step.writer != nil {
			commit, err := step.writer.flush()
			if err != nil {
				return nil, err
			}
			step.op = &gfsv1.Step{Op: &gfsv1.Step_CommitDraft{CommitDraft: commit}}
		}
		req.Steps = append(req.Steps, step.op)
	}
	// The master knows the limit, but cannot say so of a request that it cannot receive.
	if size := proto.Size(req); size > rpc.MaxMessageBytes/2 {
		return nil, fault.Errorf(fault.TooLarge, "a transaction of %d bytes is too large", size)
	}
	return req, nil
}

// CheckTransactions returns nil if the cluster has transactions, which it then
// has for good. If not, the error matches [ErrNeedsUpgrade] and says what
// to upgrade. It changes nothing, and is as cheap as a Stat.
func (c *Client) CheckTransactions(ctx context.Context) error {
	_, err := c.master.Transact(ctx, new(gfsv1.TransactRequest))
	if !mayBeUnknownCall(err) {
		return err
	}
	// A master that refuses this too has a quarrel with the caller, and not with the call.
	info, err := c.master.GetCluster(ctx, new(gfsv1.GetClusterRequest))
	if err != nil || release.LevelOf(info.GetFeatureLevel()) >= release.Transactions {
		return err
	}
	return fault.Errorf(fault.NeedsUpgrade, "the leading master is too old for transactions; upgrade every master, chunkserver and worker")
}

// mayBeUnknownCall reports whether a master of the first release could have
// sent err. It calls a method that it lacks invalid, or one for servers only.
func mayBeUnknownCall(err error) bool {
	kind := fault.KindOf(err)
	return kind == fault.Invalid || kind == fault.Permission
}
