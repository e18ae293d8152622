package oplog

import (
	"errors"
	"fmt"
	"os"
	"time"

	"go.etcd.io/raft/v3"

	"github.com/gfskit/gfskit/internal/disk"
)

// choreTicks is how often the log looks at all of its directory, and tries again what had to wait.
const choreTicks = uint64(time.Second / tick)

// CanWait reports whether an error is of a full disk or a limit of the system,
// which says nothing against the disk, and may pass.
func CanWait(err error) bool {
	return (disk.IsFull(err) || disk.IsLimit(err)) && !errors.Is(err, errSync)
}

// stampFormat shuts out the releases that cannot read what the machine holds.
// If that has to wait, they still stop at the first header or command that is too new.
func (l *Log) stampFormat() error {
	format := l.machine.Format()
	if l.cfg.Dir.Format() >= format {
		return nil
	}
	if err := l.cfg.Dir.Upgrade(format); !CanWait(err) {
		return err
	}
	return nil
}

// checkDirectory fails if a restart would not find the log.
func (l *Log) checkDirectory() error {
	dir := l.cfg.Dir
	if err := l.storage.segment.check(); err != nil {
		return err
	}
	checkpoint, err := dir.FS.OpenFile(dir.Join(checkpointName), os.O_RDONLY)
	if err == nil {
		checkpoint.Close()
		err = dir.Check()
	}
	if disk.IsLimit(err) {
		return nil
	}
	return err
}

// explain returns what to say of an error that has stopped the log, and whether
// the directory is gone. Every other error is then only a consequence.
func (l *Log) explain(failure error) (lost bool, _ error) {
	cause := l.checkDirectory()
	if !errors.Is(cause, os.ErrNotExist) && !errors.Is(cause, disk.ErrReplaced) {
		return false, failure
	}
	remedy := "start it again on an empty directory, with --peers"
	if l.View().Alone() {
		remedy = "it still has the metadata in memory, so save that with `gfs backup` before you stop it, and then use `gfs restore`"
	}
	return true, fmt.Errorf("the master's directory %s was removed or replaced (%v), so it accepts no change; %s", l.cfg.Dir.Path, cause, remedy) //nolint:errorlint // not a user's file that is missing
}

// Lost returns why a lone voter no longer leads, if its directory is gone.
func (l *Log) Lost() error {
	if err := l.lost.Load(); err != nil {
		return *err
	}
	return nil
}

// linger serves images until the log is closed. The machine of a lone voter
// without a directory is the only copy of what was acknowledged.
func (l *Log) linger(why error) {
	l.cfg.Logger.Error(why.Error())
	l.lost.Store(&why)
	l.view.Store(&View{l.membership, l.self, raft.None})
	if l.reign != nil {
		l.reign.end()
	}
	for {
		select {
		case f := <-l.calls:
			f()
		case <-l.stop:
			return
		}
	}
}
