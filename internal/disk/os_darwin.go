package disk

import "golang.org/x/sys/unix"

func (f osFile) Sync() error { return syncAll(f.File) }

func blockBytes(stat *unix.Statfs_t) uint64 { return uint64(stat.Bsize) }

func bootID() (string, error) { return unix.Sysctl("kern.bootsessionuuid") }
