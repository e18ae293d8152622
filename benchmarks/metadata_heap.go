package main

import (
	"context"
	"fmt"
	"runtime"

	"github.com/gfskit/gfskit/gfs/master"
)

// heap runs the master inside this process, since only a forced collection
// shows what is live. It counts all that the process gains, stand-ins too.
func (m *bigMaster) heap(ctx context.Context) ([]figure, error) {
	m.process.Kill()
	before := liveHeap()
	server, err := master.Start(ctx, master.Config{Dir: m.process.Dirs[0]})
	if err != nil {
		return nil, err
	}
	defer server.Close()
	if err := m.standIn(ctx, server.Addr()); err != nil {
		return nil, err
	}
	perFile := (liveHeap() - before) / float64(m.files)
	return []figure{{what: fmt.Sprintf("Live heap for each of %d files, with three locations", m.files), unit: "B", values: []float64{perFile}, limit: 160}}, server.Close()
}

func liveHeap() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // pools are emptied in two steps
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}
