package namespace

import (
	"maps"
	"slices"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// A transaction keeps a clone of the state, and puts it back if anything fails.
// So its steps, unlike other operations, may fail halfway.
//
// Some files must have no lease when it takes effect: a draft that gets its name,
// a file that becomes final or the open file of a series, and one that comes under
// a quota of bytes which its lease knows nothing of. If one has a lease and nothing
// else is wrong, the transaction fails as Stale. The leader learns which they are
// from a rehearsal.

// Effects are what a transaction means for leases.
type Effects struct {
	Leased  []ID // files that have to be sealed before it can succeed
	Final   []ID // files that it makes final
	Deleted []ID // files with a lease that it removes or replaces
}

// Rehearse returns the effects that a transaction would have now, or none if it
// would fail. It spoils the state, which must be a clone.
func (s *State) Rehearse(who Actor, req *gfsv1.TransactRequest) Effects {
	s.actor = who
	before := s.Clone()
	effects, err := s.runTransaction(before, req)
	if err != nil {
		return Effects{}
	}
	for _, file := range s.open.All() {
		if before.Within(file, Root) && !s.Within(file, Root) {
			effects.Deleted = append(effects.Deleted, file)
		}
	}
	return effects
}

func (s *State) transact(req *gfsv1.TransactRequest) error {
	if s.level < release.Transactions {
		return fault.NeedsUpgrade
	}
	before := s.Clone()
	effects, err := s.runTransaction(before, req)
	if err == nil && len(effects.Leased) > 0 {
		err = fault.Errorf(fault.Stale, "a lease was granted during the transaction")
	}
	if err != nil {
		before.now, before.actor, before.freed = s.now, s.actor, s.freed
		*s = *before
	}
	return err
}

func (s *State) runTransaction(before *State, req *gfsv1.TransactRequest) (effects Effects, _ error) {
	for i, condition := range req.GetConditions() {
		if err := s.checkCondition(condition); err != nil {
			return effects, fault.Errorf(fault.KindOf(err), "condition %d: %s: %v", i+1, condition.GetPath(), err)
		}
	}
	s.charged = map[ID]Amount{}
	defer func() { s.charged = nil }()
	for i, step := range req.GetSteps() {
		if err := s.runStep(step, &effects); err != nil {
			return effects, fault.Errorf(fault.KindOf(err), "step %d: %s: %v", i+1, describeStep(before, s.actor, step), err)
		}
	}
	for _, dir := range slices.Sorted(maps.Keys(s.charged)) {
		q, _ := s.quotas.Get(dir)
		if err := s.checkGrowth(dir, s.charged[dir], q.Used); err != nil && s.Within(dir, Root) {
			return effects, err
		}
	}
	if len(s.charged) > 0 {
		effects.Leased = append(effects.Leased, s.newlyLimited(before)...)
	}
	return effects, nil
}

// newlyLimited returns the files with a lease that are under a quota of bytes now, and were not before.
func (s *State) newlyLimited(before *State) (files []ID) {
	for _, file := range s.open.All() {
		for dir, q := range s.Quotas(file) {
			old, _ := before.quotas.Get(dir)
			if q.Max.Bytes > 0 && (q.Max.Bytes != old.Max.Bytes || !before.Within(file, dir)) {
				files = append(files, file)
				break
			}
		}
	}
	return files
}
