package chunkserver

import (
	"errors"

	"github.com/gfskit/gfskit/internal/observe"
)

var (
	registeredGauge = observe.NewGauge("gfs_chunkserver_registered", "Whether a master answered the last heartbeat.")
	replicasGauge   = observe.NewGauge("gfs_chunkserver_replicas", "Replicas on the disks in service.")
	failedGauge     = observe.NewGauge("gfs_chunkserver_disk_failed", "Whether a disk is out of service.", "dir")
	sizeGauge       = observe.NewGauge("gfs_chunkserver_disk_size_bytes", "The size of a disk.", "dir")
	freeGauge       = observe.NewGauge("gfs_chunkserver_disk_free_bytes", "Bytes free on a disk.", "dir")
	usedGauge       = observe.NewGauge("gfs_chunkserver_disk_used_bytes", "Bytes that the replicas take of a disk.", "dir")
)

var errUnregistered = errors.New("no master answers")

// publish is for a reporter that runs.
func (r *reporter) publish(to observe.Observer) {
	to.Require(r.ready)
	to.Measure(func(report observe.Report) { report(registeredGauge, observe.Bool(r.ready() == nil)) })
	to.Measure(r.measureDisks) // apart, since a disk can hang
}

func (r *reporter) ready() error {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, content := range r.content {
		if content {
			return nil
		}
	}
	return errUnregistered
}

func (r *reporter) measureDisks(report observe.Report) {
	for _, disk := range r.store.Probe() {
		report(failedGauge, observe.Bool(disk.Failure != nil), disk.Path)
		report(sizeGauge, float64(disk.TotalBytes), disk.Path)
		report(freeGauge, float64(disk.FreeBytes), disk.Path)
		report(usedGauge, float64(disk.UsedBytes), disk.Path)
	}
	report(replicasGauge, float64(len(r.store.Handles())))
}
