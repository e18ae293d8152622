package namespace

import (
	"path"
	"strings"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/fspath"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// A series is a directory whose attribute fspath.OpenFileAttribute names one of
// its files, the open file. Whoever may write to that file may start the next,
// and so needs no right that would let it remove the earlier ones.

// ErrInSeries refuses a writer that could store a record twice, or overwrite one.
var ErrInSeries = fault.Errorf(fault.Permission, "it is the open file of a series, which takes only appends that are stored at most once (AppendOnce)")

// InSeries reports whether a file is the open file of a series.
func (s *State) InSeries(file Node) bool {
	return s.openFileOf(file.inode.parent) == file.ID
}

// openFileOf returns what a directory's attribute names, or zero.
func (s *State) openFileOf(dir ID) ID {
	id, _ := s.find(dir, Node{inode: s.inode(dir)}.attribute(fspath.OpenFileAttribute))
	return id
}

func (s *State) continueSeries(step *gfsv1.ContinueStep, effects *Effects) error {
	open, err := fspath.Clean(step.GetPath())
	if err != nil {
		return err
	}
	dir, err := s.existing(s.actor, path.Dir(open))
	if err != nil {
		return err
	}
	// Before the file is looked up, since one who is late may find it removed.
	if named := dir.node.attribute(fspath.OpenFileAttribute); named == "" {
		return fault.Errorf(fault.Condition, "its directory is not a series")
	} else if named != path.Base(open) {
		return fault.Errorf(fault.Condition, "the open file of the series is %.255q", named)
	}
	if err := s.makeFinal(open, effects); err != nil {
		return err
	}
	name, err := successor(path.Base(open))
	if err != nil {
		return err
	}
	next, err := s.target(fspath.Join(dir.path(), name))
	if err != nil {
		return err
	}
	if next.exists() {
		return fault.Errorf(fault.Exist, "%s already exists", next.path())
	}
	last := s.inode(s.openFileOf(dir.node.ID))
	s.put(next, s.add(inode{modified: s.now, owner: last.owner, mode: last.mode, replication: last.replication}))
	if err := s.writeAttribute(dir.node, &gfsv1.Attribute{Name: fspath.OpenFileAttribute, Value: name}); err != nil {
		return err
	}
	return s.checkHeld()
}

// successor adds one to the decimal number that starts a name. Only a number
// that is all nines gets wider.
func successor(name string) (string, error) {
	suffix := strings.TrimLeft(name, "0123456789")
	digits := []byte(strings.TrimSuffix(name, suffix))
	if len(digits) == 0 {
		return "", fault.Errorf(fault.Invalid, "its name does not start with a number")
	}
	for i := len(digits) - 1; i >= 0; i-- {
		if digits[i] != '9' {
			digits[i]++
			return string(digits) + suffix, nil
		}
		digits[i] = '0'
	}
	return "1" + string(digits) + suffix, nil
}
