package logship

import (
	"cmp"
	"errors"
	"io/fs"
	"slices"
	"time"
)

// A survey that meets a rotation is tried again for about a second. So is one that may not
// open a file, since logrotate sets a new file's owner and mode only after creating it.
const surveyTries = 50

// survey finds out what has become of the log's files, and which are new. It works on a
// copy of the shipper, so a try that fails has changed nothing and warned of nothing.
func (s *shipper) survey() (err error) {
	for range surveyTries {
		v := s.newSurvey()
		err = v.run()
		if err == nil {
			v.commit(s)
			return nil
		}
		for _, f := range v.opened {
			f.close()
		}
		if !errors.Is(err, errMoving) && !errors.Is(err, fs.ErrNotExist) && !errors.Is(err, fs.ErrPermission) {
			break
		}
		time.Sleep(clockTick)
	}
	return err
}

type survey struct {
	shipper
	listing
	fresh []entry // files that are or may have been at the path, and have not been dealt with; oldest first
	// copying is set once the log is known to have been copied. A new file beside it may then repeat what was shipped.
	copying bool

	opened, dropped []*file
	warnings        []error
}

func (s *shipper) newSurvey() *survey {
	v := &survey{shipper: *s}
	v.files = nil
	for _, f := range s.files {
		v.files = append(v.files, new(*f))
	}
	v.cfg.Warn = func(err error) { v.warnings = append(v.warnings, err) }
	return v
}

func (v *survey) commit(s *shipper) {
	v.cfg, v.surveyed, v.newName = s.cfg, true, false
	*s = v.shipper
	for _, f := range v.dropped {
		f.close()
	}
	for _, warning := range v.warnings {
		s.cfg.Warn(warning)
	}
}

func (v *survey) run() (err error) {
	// Truncations are found first, so that the listing has the copies that were made before them.
	for _, f := range v.files {
		if f.handle == nil {
			continue
		}
		holds, err := f.holds(f.mark)
		if err != nil {
			return err
		}
		f.truncated = f.truncated || !holds
	}
	if v.listing, err = v.steadyListing(); err != nil {
		return err
	}
	here, present := v.named(v.path)
	v.atPath = here.id
	for _, f := range v.files {
		if err := v.locate(f); err != nil {
			return err
		}
	}
	previous := v.newest()
	v.findFresh(previous)
	if !present && !v.surveyed {
		v.warn("there is no file at %s now", v.cfg.File)
	}
	found := slices.ContainsFunc(v.files, func(f *file) bool { return f.handle != nil })
	if previous != nil && !found && len(v.fresh) == 0 && !present {
		// The marks are kept, since the log may be on a disk that is yet to be mounted.
		if !v.surveyed {
			v.warnGone(previous)
		}
		return nil
	}
	for _, f := range slices.Clone(v.files) {
		if err := v.recover(f); err != nil {
			return err
		}
	}
	v.reach = v.latestBirth()
	return v.queue(previous)
}

// locate finds the name that a file has now, opens it if it is only known from the checkpoint, and checks its mark.
func (v *survey) locate(f *file) error {
	e, listed := v.find(f.ID)
	if f.handle != nil {
		if listed {
			f.name = e.name
		}
		return nil
	}
	if !listed {
		return nil
	}
	holds, err := e.holds(f.mark)
	if err != nil {
		return err
	}
	// Without a birth, only its content or its name shows that the inode has not passed to another file.
	if f.ID.Birth == 0 && e.kind != current && (!holds || f.Offset == 0 && e.kind != rotated && e.kind != infixed) {
		return nil
	}
	f.truncated = !holds
	return v.attach(f, e)
}

// attach makes f, with its mark, stand for the file of e.
func (v *survey) attach(f *file, e entry) error {
	found, err := e.open()
	if err != nil {
		return err
	}
	v.opened = append(v.opened, found)
	f.ID, f.name, f.handle, f.status, f.drained = e.id, e.name, found.handle, e.status, status{}
	return nil
}

func (v *survey) findFresh(previous *file) {
	// A name like app-1.log counts only once a file of this log has been seen to get one.
	infixes := slices.ContainsFunc(v.files, func(f *file) bool {
		e, listed := v.find(f.ID)
		return listed && e.kind == infixed
	})
	v.fresh = v.filter(func(e entry) bool {
		link, _ := v.find(e.id)
		if f := v.tracked(e.id); f != nil && f.handle != nil || link.name != e.name {
			return false
		}
		return e.kind == current || !v.newName && e.born() >= v.horizon && (e.kind == rotated || e.kind == infixed && infixes)
	})
	// Births can be equal. Numbers then count away from the previous file's, which by default is the highest, and dates count up.
	origin := maxNumber
	if previous != nil {
		origin = cmp.Or(v.number(previous.name), origin)
	}
	distance := func(e entry) int { return max(v.number(e.name)-origin, origin-v.number(e.name)) }
	slices.SortStableFunc(v.fresh, func(a, b entry) int {
		switch {
		case a.kind == current:
			return 1
		case b.kind == current:
			return -1
		}
		return cmp.Or(cmp.Compare(a.born(), b.born()), cmp.Compare(distance(a), distance(b)))
	})
	tied := int(v.tied)
	for i, e := range slices.Backward(v.fresh) {
		if e.born() != v.horizon {
			continue
		}
		tied--
		if tied < 0 && e.kind != current {
			v.fresh = slices.Delete(v.fresh, i, i+1)
		}
	}
}

// queue lines up the fresh files that came after previous, and warns of those that it cannot vouch for.
func (v *survey) queue(previous *file) error {
	var doubtful []entry
	for _, e := range v.fresh {
		follows, err := v.follows(e, previous)
		if err != nil {
			return err
		}
		if !follows {
			doubtful = append(doubtful, e)
			continue
		}
		f := &file{}
		if err := v.attach(f, e); err != nil {
			return err
		}
		v.waiting = append(v.waiting, f)
	}
	v.warnDoubtful(doubtful)
	if previous != nil && len(v.waiting) > 0 {
		v.warnReplaced(previous, v.waiting[0])
	}
	if previous != nil && previous.ID != v.atPath && (len(v.waiting) > 0 || !v.surveyed) {
		v.warnUnseen(previous)
	}
	return nil
}

// follows reports whether a fresh file is, or has been, at the log's path. The others are copies of some kind.
func (v *survey) follows(e entry, previous *file) (bool, error) {
	here, _ := v.named(v.path)
	known := previous != nil && previous.handle != nil
	written := v.horizon
	if known {
		written = previous.modified
	}
	switch {
	case e.kind == current:
		if e.id.Birth != 0 && e.id.Birth < v.horizon {
			v.warn("%s is older than the file that it replaces, and is shipped from its start; if it was shipped before, its lines are doubled", e.name)
		}
		return true, nil
	case v.copying, known && previous.ID == here.id:
		return false, nil
	case here.id.Birth != 0 && e.id.Birth > here.id.Birth:
		return false, nil
	case e.modified < e.id.Birth && e.modified <= written: // unpacked or restored, with its old time
		return false, nil
	}
	if e.id.Birth == 0 {
		v.warn("%s is taken for a newly rotated file by the time of its last write, since its file system does not say when it was created", e.name)
	}
	if !known {
		return true, nil
	}
	backup, err := v.isBackup(e, previous)
	return !backup, err
}
