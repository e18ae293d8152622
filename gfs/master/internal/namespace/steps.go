package namespace

import (
	"fmt"

	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func (s *State) checkCondition(condition *gfsv1.Condition) error {
	at, err := s.resolve(s.actor, condition.GetPath())
	if err != nil && fault.KindOf(err) != fault.NotDir {
		return err
	}
	exists := err == nil && at.exists()
	switch wanted := condition.GetAttribute(); {
	case condition.GetTest() == nil:
		return fault.Errorf(fault.Invalid, "it tests nothing")
	case condition.GetAbsent():
		if exists {
			return fault.Errorf(fault.Condition, "it exists")
		}
	case !exists:
		return fault.Errorf(fault.Condition, "it does not exist")
	case wanted != nil:
		if value := at.node.attribute(wanted.GetName()); value != wanted.GetValue() {
			return fault.Errorf(fault.Condition, "its attribute %.255q is %.100q, not %.100q", wanted.GetName(), value, wanted.GetValue())
		}
	default:
		if test, ok := condition.GetTest().(*gfsv1.Condition_Id); ok && ID(test.Id) != at.node.ID {
			return fault.Errorf(fault.Condition, "it has been replaced")
		}
	}
	return nil
}

func (s *State) runStep(step *gfsv1.Step, effects *Effects) error {
	switch op := step.GetOp().(type) {
	case *gfsv1.Step_CommitDraft:
		return s.commitStep(op.CommitDraft, effects)
	case *gfsv1.Step_Mkdir:
		return s.mkdir(op.Mkdir)
	case *gfsv1.Step_Rename:
		return s.rename(op.Rename)
	case *gfsv1.Step_Remove:
		return s.remove(op.Remove)
	case *gfsv1.Step_Supersede:
		return s.supersedeStep(op.Supersede)
	case *gfsv1.Step_Merge:
		return s.mergeStep(op.Merge)
	case *gfsv1.Step_SetAttribute:
		return s.setAttribute(op.SetAttribute, effects)
	case *gfsv1.Step_MakeFinal:
		return s.makeFinal(op.MakeFinal.GetPath(), effects)
	case *gfsv1.Step_ContinueSeries:
		return s.continueSeries(op.ContinueSeries, effects)
	}
	return fault.Invalid
}

func describeStep(before *State, who Actor, step *gfsv1.Step) string {
	switch op := step.GetOp().(type) {
	case *gfsv1.Step_CommitDraft:
		if id := ID(op.CommitDraft.GetId()); before.HasDraft(who, id) {
			return "create " + before.DraftPath(id)
		}
		return "create a file"
	case *gfsv1.Step_Mkdir:
		return "mkdir " + op.Mkdir.GetPath()
	case *gfsv1.Step_Rename:
		return fmt.Sprintf("rename %s to %s", op.Rename.GetFrom(), op.Rename.GetTo())
	case *gfsv1.Step_Remove:
		return "remove " + op.Remove.GetPath()
	case *gfsv1.Step_Supersede:
		return fmt.Sprintf("replace %s with %s", op.Supersede.GetTo(), op.Supersede.GetFrom())
	case *gfsv1.Step_Merge:
		return fmt.Sprintf("merge %s into %s", op.Merge.GetFrom(), op.Merge.GetTo())
	case *gfsv1.Step_SetAttribute:
		return "set an attribute of " + op.SetAttribute.GetPath()
	case *gfsv1.Step_MakeFinal:
		return fmt.Sprintf("make %s final", op.MakeFinal.GetPath())
	case *gfsv1.Step_ContinueSeries:
		return "continue " + op.ContinueSeries.GetPath()
	}
	return "an empty step"
}

func (s *State) commitStep(req *gfsv1.CommitDraftRequest, effects *Effects) error {
	id := ID(req.GetId())
	at, err := s.draftPlace(req)
	if err != nil {
		return err
	}
	if s.leased(id) { // its size is not known yet
		effects.Leased = append(effects.Leased, id)
	} else if err := s.checkDraftSize(req); err != nil {
		return err
	}
	return s.nameDraft(id, at)
}

func (s *State) makeFinal(path string, effects *Effects) error {
	at, err := s.writablePlace(path)
	switch {
	case err != nil:
		return err
	case at.node.IsDir():
		return fault.IsDir
	case s.leased(at.node.ID):
		effects.Leased = append(effects.Leased, at.node.ID)
	}
	s.update(at.node.ID, func(n *inode) { n.kind = finalFile })
	effects.Final = append(effects.Final, at.node.ID)
	return nil
}
