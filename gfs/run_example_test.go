package gfs_test

import (
	"testing"

	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/internal/testcluster"
)

func TestExamples(t *testing.T) {
	master := gfstest.Start(t, gfstest.Config{Chunkservers: 1}).MasterAddr()
	testcluster.CheckExample(t, master, Example, "hello\nand again\n")
}
