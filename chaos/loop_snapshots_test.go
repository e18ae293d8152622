package chaos

import (
	"encoding/json"
	"fmt"
	"io/fs"
	"path"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs"
)

// A snapshot of the loop's outputs must have what was due before it, and no more than was sent after it.
// It is read once the cluster has healed, since reading it under faults would leave time for few.
type snapshot struct {
	dir       string
	due, sent progress
}

func (l *loop) takeSnapshot(client *gfs.Client) bool {
	s := snapshot{dir: "/loop/at-" + time.Now().Format("15.04.05.000000"), due: l.now(&l.due)}
	if !l.succeeded("snapshot the loop's outputs", client.Snapshot(l.t.Context(), loopOutputs, s.dir)) {
		return false
	}
	s.sent = l.now(&l.sent)
	l.snapshots = append(l.snapshots, s)
	return true
}

func (l *loop) judgeSnapshots() error {
	var judge auditor
	for _, s := range l.snapshots {
		v, err := readView(l.client.FS(l.t.Context()), s.dir[1:])
		if err == nil {
			err = judge.admit(v, s.due, s.sent)
		}
		if err != nil {
			return fmt.Errorf("in the snapshot %s, %w", s.dir, err)
		}
	}
	return judge.checkCaughtUp()
}

func readView(files fs.FS, dir string) (v view, _ error) {
	err := fs.WalkDir(files, dir, func(name string, file fs.DirEntry, err error) error {
		if err != nil || file.IsDir() || strings.Contains(name, "/_") {
			return err
		}
		content, err := fs.ReadFile(files, name)
		for line := range strings.Lines(string(content)) {
			if err == nil {
				err = v.add(loopOutputs+path.Dir(name)[len(dir):], []byte(line))
			}
		}
		if err != nil {
			return fmt.Errorf("%s: %w", name, err)
		}
		return nil
	})
	return v, err
}

// add takes a line of a part in one of the loop's directories.
func (v *view) add(dir string, line []byte) error {
	var decoded struct {
		event
		Events, OfNs int64
		Record       string
	}
	if err := json.Unmarshal(line, &decoded); err != nil {
		return err
	}
	switch e := decoded.event; dir {
	case fmt.Sprint(loopTable, "/day=", e.day()):
		v.table = append(v.table, e)
	case loopMirror:
		v.mirror = append(v.mirror, e)
	case loopSums:
		v.sums = append(v.sums, sum{e.Commit, decoded.Events, decoded.OfNs})
	case loopBad:
		err := json.Unmarshal([]byte(decoded.Record), &e)
		v.bad = append(v.bad, e)
		return err
	default:
		return fmt.Errorf("the line %q does not belong there", line)
	}
	return nil
}
