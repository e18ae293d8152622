package disk

import (
	"testing"

	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func TestAFileSystemCountsOnce(t *testing.T) {
	var total Total
	total.Add([]*gfsv1.DiskStatus{{FileSystem: "a", UsedBytes: 1, FreeBytes: 101}, {FileSystem: "b", UsedBytes: 2, FreeBytes: 1000}})
	total.Add([]*gfsv1.DiskStatus{{FileSystem: "a", UsedBytes: 4, FreeBytes: 100}, {FileSystem: "b", UsedBytes: 8, Failure: "broken"}})
	total.Add([]*gfsv1.DiskStatus{{FreeBytes: 10_000}, {FreeBytes: 10_000}}) // of a server that is too old to say
	if total.Used != 7 || total.Free != 21_100 || total.Capacity() != 21_107 {
		t.Errorf("got %+v", total)
	}
}
