package disk

import gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"

// Total adds up the disks of chunkservers, the same way for status, metrics and the dashboard.
// Directories on one file system each have their own replicas but share what is free,
// so that counts once.
type Total struct {
	Used, Free int64

	shared map[string]int64 // what each file system has added to Free
}

// Add counts those of the disks that are in service.
func (t *Total) Add(disks []*gfsv1.DiskStatus) {
	for _, disk := range disks {
		if disk.GetFailure() == "" {
			t.Used += disk.GetUsedBytes()
			t.addFree(disk.GetFileSystem(), disk.GetFreeBytes())
		}
	}
}

// addFree keeps the least figure for a file system, since its directories report at different moments.
func (t *Total) addFree(fileSystem string, free int64) {
	if before, seen := t.shared[fileSystem]; seen {
		t.Free -= before
		free = min(free, before)
	}
	t.Free += free
	if fileSystem == "" {
		return
	}
	if t.shared == nil {
		t.shared = map[string]int64{}
	}
	t.shared[fileSystem] = free
}

// Capacity is what replicas could fill. It leaves out what others keep on the same disks.
func (t Total) Capacity() int64 { return t.Used + t.Free }
