//go:build upgrade

package upgrade

import (
	"context"
	"path/filepath"
	"testing"

	"github.com/gfskit/gfskit/internal/discover"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
	"github.com/gfskit/gfskit/internal/testcluster"
)

// All the servers of `gfs up` change at once, while its clients wait.
func TestUpgradeOfGfsUp(t *testing.T) {
	s := newSite(t)
	data, addr := filepath.Join(s.dir, "data"), rpctest.ReservePort(t)
	s.masters, s.credentials = []string{addr}, discover.CredentialsFile(data)
	// Not tied to the test's context, which ends before the last `gfs down`.
	operate := func(binary string, args ...string) error {
		_, err := testcluster.Output(testcluster.Command(context.Background(), s.dir, binary, args...))
		return err
	}
	up := func(binary string) error {
		return operate(binary, append([]string{"up", "--detach", "--gateway=", "--chunkservers", "3", "--listen", addr}, masterFlags...)...)
	}
	t.Cleanup(func() {
		if _, running := discover.Running(data); running {
			s.must(operate(current, "down"))
		}
	})

	s.must(up(released))
	client, countWords, load := s.connect(), s.storeText(), newLoad(s)
	load.resume()
	load.advanceAll()

	s.must(operate(current, "down"))
	s.must(up(current))
	chunkservers, err := filepath.Glob(filepath.Join(data, "chunkserver-*"))
	s.must(err)
	s.awaitNewLevel(append(chunkservers, filepath.Join(data, "master")))
	s.must(s.useNewFeatures(client))
	load.advanceAll()

	s.must(operate(released, "down"))
	s.checkRefusal(data, func() error { return operate(released, "up", "--gateway=") })
	s.must(up(current))
	s.checkNewFeatures(client)
	countWords()
	load.advanceAll()
	load.pause()
	load.check()
}
