package master_test

import (
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
)

func TestChunkserversOnOneFileSystemShareItsFreeSpace(t *testing.T) {
	t.Parallel()
	r := rig.New(t, master.Config{})
	r.Master.Start()
	for range 3 {
		r.Add().Start()
	}
	status := statusOf(t, r.Connect(gfs.Config{}))
	s := status.Chunkservers
	if least := min(s[0].Free, s[1].Free, s[2].Free); least == 0 || status.Free != least {
		t.Errorf("the cluster has %d bytes free, and a chunkserver %d", status.Free, least)
	}
}
