package recordio

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/block"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/recordio/internal/topic"
)

const (
	// A topic is visited four times in a segment's age, within these bounds.
	minVisitPause = 250 * time.Millisecond
	maxVisitPause = 2 * time.Second
	// listPause is how long a new topic, or a new setting, can go unnoticed.
	listPause = time.Second

	maxVisits = 16 // at once
	// visitTimeout doubles with each visit that runs out of it, since the work on one segment cannot be done in parts.
	visitTimeout    = time.Minute
	maxVisitTimeout = time.Hour
	// corruptPatience is how long lost bytes may hold up expiry, in case a replica comes back that has them.
	corruptPatience = 10 * time.Minute
	warningPause    = time.Minute
)

// KeepTopics rolls segments by age and expires them, in every topic, until ctx
// ends. The leading master of 'gfs master', 'gfs up' and coordinator.Start does
// this already; call it if you run master.Start alone. It takes an admin's or a
// server's client. It is safe for several to run.
func KeepTopics(ctx context.Context, client *gfs.Client, logger *slog.Logger) {
	k := &keeper{client: client, logger: logger, slots: make(chan struct{}, maxVisits), kept: map[uint64]*kept{}}
	if logger == nil {
		k.logger = slog.New(slog.DiscardHandler)
	}
	defer k.running.Wait()
	for ctx = rpc.FromLeader(ctx); ; {
		if err := k.list(ctx); err != nil && ctx.Err() == nil {
			k.logger.Warn("cannot list the topics", "error", err)
			rpc.Sleep(ctx, 5*listPause)
		}
		if !rpc.Sleep(ctx, listPause) {
			return
		}
	}
}

type keeper struct {
	client  *gfs.Client
	logger  *slog.Logger
	slots   chan struct{}
	kept    map[uint64]*kept // by the directory's ID
	running sync.WaitGroup
}

// kept is one topic at one path. It has a goroutine of its own, so that a stuck one holds up no other.
type kept struct {
	path string
	stop context.CancelFunc

	upkeep       topic.Upkeep
	timeout      time.Duration // of the next visit
	corruptSince time.Time
	warned       time.Time
}

// list starts keeping the topics that are new, and stops for those that are gone.
func (k *keeper) list(ctx context.Context) error {
	present := map[uint64]bool{}
	for info, err := range topic.List(ctx, k.client) {
		if err != nil {
			return err
		}
		t, err := topic.Of(k.client, info)
		if err != nil || t.IsCopy() {
			continue
		}
		old := k.kept[info.ID()]
		present[info.ID()] = old == nil || old.path == t.Path // one that has moved is stopped first
		if old == nil {
			ctx, stop := context.WithCancel(ctx)
			one := &kept{path: t.Path, stop: stop, timeout: visitTimeout}
			k.kept[info.ID()] = one
			k.running.Go(func() { k.keep(ctx, one, t) })
		}
	}
	for id, one := range k.kept {
		if !present[id] {
			one.stop()
			delete(k.kept, id)
		}
	}
	return nil
}

func (k *keeper) keep(ctx context.Context, one *kept, t *topic.Topic) {
	for {
		select {
		case k.slots <- struct{}{}:
		case <-ctx.Done():
			return
		}
		t = t.Clone()
		err := one.visit(ctx, t)
		<-k.slots
		if err != nil && ctx.Err() == nil && !errors.Is(err, topic.ErrMoved) && time.Since(one.warned) > warningPause {
			k.logger.Warn("cannot roll or expire a topic", "path", t.Path, "error", err)
			one.warned = time.Now()
		}
		rpc.Sleep(ctx, min(max(t.Settings.WithDefaults().SegmentAge/4, minVisitPause), maxVisitPause))
	}
}

func (one *kept) visit(ctx context.Context, t *topic.Topic) error {
	ctx, cancel := context.WithTimeout(ctx, one.timeout)
	defer cancel()
	now := time.Now()
	t.Salvage = !one.corruptSince.IsZero() && now.Sub(one.corruptSince) > corruptPatience
	err := one.upkeep.Run(ctx, t, now)
	if ctx.Err() != nil {
		one.timeout = min(2*one.timeout, maxVisitTimeout)
	} else {
		one.timeout = visitTimeout
	}
	switch lost := errors.Is(err, gfs.ErrCorrupt) || errors.As(err, new(*block.DamageError)); {
	case !lost:
		one.corruptSince = time.Time{}
	case one.corruptSince.IsZero():
		one.corruptSince = now
	}
	return err
}
