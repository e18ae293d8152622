package master

import (
	"os"

	"github.com/gfskit/gfskit/gfs/master/internal/meta"
	"github.com/gfskit/gfskit/gfs/master/internal/oplog"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
)

// Restore fills an empty directory for a lone master, which others can then
// join. The source is a backup, or the directory of a stopped master whose
// majority is lost for good. It is left as it is.
//
// The new master and those of the old group do not answer each other.
func Restore(source, dir string) error {
	info, err := os.Stat(source)
	if err != nil {
		return err
	}
	store := meta.New()
	if info.IsDir() {
		err = readSurvivor(source, store)
	} else {
		err = oplog.ReadBackup(disk.OS{}, source, store)
	}
	if err != nil {
		return err
	}
	if store.Settings().ClusterID == "" {
		return fault.Errorf(fault.Invalid, "%s is from a master that never had a cluster's data", source)
	}
	target, err := disk.Claim(disk.OS{}, dir, role, oplog.Format)
	if err != nil {
		return err
	}
	defer target.Close()
	return meta.FoundAlone(target, store)
}

func readSurvivor(path string, store *meta.Store) error {
	if names, err := (disk.OS{}).ReadDir(path); err != nil {
		return err
	} else if len(names) == 0 { // Claim would stamp it
		return fault.Errorf(fault.Invalid, "%s is empty, so there is nothing to restore", path)
	}
	if disk.InUse(path) {
		return fault.Errorf(fault.Invalid, "a master is running on %s; stop it first", path)
	}
	dir, err := disk.Claim(disk.OS{}, path, role, oplog.Format)
	if err != nil {
		return err
	}
	defer dir.Close()
	return oplog.ReadSurvivor(dir, store)
}
