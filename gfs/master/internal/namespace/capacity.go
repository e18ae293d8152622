package namespace

import "github.com/gfskit/gfskit/internal/fault"

// attributeBytesPerFile of attributes take about the memory of a file, so they count as one.
const attributeBytesPerFile = 128

// held returns what counts against Settings.MaxFiles.
func (s *State) held() int64 {
	return int64(s.inodes.Len()) - int64(doomed) + s.attributeBytes/attributeBytesPerFile
}

// checkCapacity keeps the masters within their memory: a few snapshots of a
// tree into itself would otherwise exhaust it, and again at every replay.
func (s *State) checkCapacity(at place, tree, from ID) error {
	parents := int64(max(len(at.missing)-1, 0))
	room := s.settings.MaxFiles - s.held() - parents
	switch {
	case s.settings.MaxFiles == 0 || room >= int64(s.inodes.Len()): // no tree is larger than all of them
	case from != 0 || s.IsDraft(tree): // it is counted already
	case s.measure(tree).Files > room:
		return s.errFull()
	}
	return nil
}

// checkHeld is for a change that has been made, and can be taken back.
func (s *State) checkHeld() error {
	if s.settings.MaxFiles > 0 && s.held() > s.settings.MaxFiles {
		return s.errFull()
	}
	return nil
}

func (s *State) errFull() error {
	return fault.Errorf(fault.Quota, "the cluster would pass its limit of %d files and directories; empty the trash, or raise the masters' --max-files", s.settings.MaxFiles)
}
