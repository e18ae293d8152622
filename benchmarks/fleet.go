package main

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

var fleetStudy = study{"fleet", studyFleet}

// studyFleet gives a real master a stand-in for each 10,000 chunks, and then takes a rack away.
func studyFleet(ctx context.Context, l *lab) ([]figure, error) {
	fleet := &standIns{servers: max(l.files/10_000/20, 2) * 20, racks: 20}
	span := min(max(time.Duration(l.files)*time.Second/300_000, time.Second), 30*time.Second) // the default, at full size
	m, err := newBigMaster(ctx, l, "--dead-after", span.String())
	if err != nil {
		return nil, err
	}
	repairs := newRepairLog(fleet, m)
	if err := fleet.start(ctx, m, m.process.Addr); err != nil {
		return nil, err
	}
	time.Sleep(3 * span / 2) // until its first survey is over
	before, err := m.process.CPUTime()
	time.Sleep(span)
	after, afterErr := m.process.CPUTime()
	if err := errors.Join(err, afterErr); err != nil {
		return nil, err
	}

	fleet.rackLost.Store(true)
	lost := time.Now()
	if err := poll(ctx, "a repair has begun", func() (bool, error) { return repairs.begun() > 0, nil }); err != nil {
		return nil, err
	}
	delay := time.Since(lost) - span
	time.Sleep(2 * span)
	repairs.mu.Lock()
	defer repairs.mu.Unlock()
	one := func(what, unit string, value float64) figure {
		return figure{what: what, unit: unit, values: []float64{value}}
	}
	return []figure{
		one(fmt.Sprintf("The master's CPU at rest, with %d chunkservers and %d chunks", fleet.servers, l.files), "% of a core", 100*float64(after-before)/float64(span)),
		one("From `--dead-after` after a rack in twenty is lost, until the first copy starts", "s", delay.Seconds()),
		one(fmt.Sprintf("Copies started in the next %v, if each took no time", 2*span), "a second", float64(repairs.copies)/(2*span).Seconds()),
		one(fmt.Sprintf("Of those, copies of chunks with two replicas while any of the %d with one had yet to start", repairs.endangered), "%", 100*float64(repairs.early)/float64(repairs.copies)),
	}, nil
}

// repairLog judges the order in which a master copies chunks after rack 0 is lost.
type repairLog struct {
	endangered int // chunks that are left with one replica

	mu            sync.Mutex
	waiting       map[uint64]bool // those of them that have had no copy
	copies, early int
}

func newRepairLog(fleet *standIns, m *bigMaster) *repairLog {
	r := &repairLog{waiting: map[uint64]bool{}}
	for chunk := range m.files {
		if h := fleet.holders(chunk); h[0]%fleet.racks == 0 && h[1]%fleet.racks == 0 {
			r.waiting[m.firstHandle+uint64(chunk)] = true
		}
	}
	r.endangered = len(r.waiting)
	fleet.copying = func(handle uint64) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if r.copies++; !r.waiting[handle] && len(r.waiting) > 0 {
			r.early++
		}
		delete(r.waiting, handle)
	}
	return r
}

func (r *repairLog) begun() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.copies
}
