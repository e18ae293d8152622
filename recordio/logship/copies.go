package logship

import (
	"errors"
	"io"
	"slices"
)

// A second file that starts with all that is known of the first may be a copy of it, or a new
// file with the same header. Nothing can tell for sure. From copyBytes on it is taken for a copy,
// as is any that lies beside a file that is gone. Either way there is a warning.
const copyBytes = 1024

// recover deals with a file that was truncated, or is gone. Its unread lines may live on in a copy.
func (v *survey) recover(f *file) error {
	if f.truncated {
		return v.restart(f)
	}
	if f == v.newest() && (f.handle == nil || f.deleted) {
		if err := v.moveToCopy(f); err != nil {
			return err
		}
	}
	if f.handle == nil {
		v.warnGone(f)
		v.files = slices.DeleteFunc(v.files, func(other *file) bool { return other == f })
	}
	return nil
}

// moveToCopy goes on in a copy of a file that is gone, if there is one.
func (v *survey) moveToCopy(f *file) error {
	i, err := v.findCopy(f.mark)
	if i < 0 || err != nil {
		return err
	}
	e := v.fresh[i]
	if e.kind == current && !v.takeForCopy(e, f.Offset) {
		return nil
	}
	if e.kind != current {
		v.warnLost("a file that was at %s is gone; %s starts with the same %d bytes, so it is taken for a copy, and shipped from there", v.cfg.File, e.name, f.Offset)
		f.Flags |= copied
	}
	v.dropped, v.copying = append(v.dropped, new(*f)), true
	return v.attach(f, v.take(i))
}

// restart goes back to the start of a truncated file, after the rest of its copy if there is one.
func (v *survey) restart(f *file) error {
	v.copying = true
	old := &file{mark: f.mark}
	f.mark = mark{ID: f.ID, Encoding: f.Encoding, Flags: inHole}
	f.truncated, f.drained = false, status{}
	i, err := v.findCopy(old.mark)
	if err != nil {
		return err
	}
	if i < 0 || v.fresh[i].kind == current {
		v.warnLost("%s was truncated after line %d was read, and is shipped from its new start; if it was edited instead, its lines are doubled", f.name, old.Lines)
		return nil
	}
	if err := v.attach(old, v.take(i)); err != nil {
		return err
	}
	old.Flags |= copied
	v.files = slices.Insert(v.files, slices.Index(v.files, f), old)
	v.warnLost("%s was truncated after line %d was read; the rest is taken from %s, which lacks what was written after it was copied",
		f.name, old.Lines, old.name)
	return nil
}

// findCopy returns the index of the first fresh file that holds what m has passed, or -1.
func (v *survey) findCopy(m mark) (int, error) {
	if m.Lines == 0 {
		return -1, nil // any file would do
	}
	for i, e := range v.fresh {
		if holds, err := e.holds(m); holds || err != nil {
			return i, err
		}
	}
	return -1, nil
}

func (v *survey) take(i int) entry {
	e := v.fresh[i]
	v.fresh = slices.Delete(v.fresh, i, i+1)
	return e
}

// isBackup reports whether e is taken for a copy of the start of f.
func (v *survey) isBackup(e entry, f *file) (bool, error) {
	sum, _, err := f.fingerprint(e.size)
	if e.size == 0 || errors.Is(err, io.EOF) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	same, err := e.holds(mark{Offset: e.size, Sum: sum})
	return same && v.takeForCopy(e, e.size), err
}

func (v *survey) takeForCopy(e entry, shared int64) bool {
	if shared < copyBytes {
		v.warn("%s starts with the same %d bytes as an earlier file; it is taken for a new one, so if it is a copy, those are doubled", e.name, shared)
		return false
	}
	v.warn("%s starts with the same %d bytes as an earlier file; it is taken for a copy, so those are not shipped again", e.name, shared)
	return true
}

func (e entry) holds(m mark) (bool, error) {
	f, err := e.open()
	if err != nil {
		return false, err
	}
	defer f.close()
	return f.holds(m)
}
