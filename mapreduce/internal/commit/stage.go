package commit

import (
	"github.com/gfskit/gfskit/internal/fault"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// StageAttribute says which of a cumulative job's stages write to a side output. A run that
// writes nothing there can tell from it whether to keep what earlier runs wrote.
const StageAttribute = "mapreduce.stage"

const firstStage, laterStage = "map", "reduce"

var errBothStages = fault.Errorf(fault.Invalid, "both the first Map and a later function of a cumulative job write to it; "+
	"give each a side output of its own, since the one adds to it and the other replaces it")

// ByStage settles an output of MODE_BY_STAGE, given its StageAttribute and which stages have written to it in this run.
func ByStage(earlier string, first, later bool) (mode pb.Output_Mode, stage string, _ error) {
	first, later = first || earlier == firstStage, later || earlier == laterStage
	switch {
	case first && later:
		return 0, "", errBothStages
	case later:
		return pb.Output_MODE_OVERWRITE, laterStage, nil
	case first:
		return pb.Output_MODE_APPEND, firstStage, nil
	}
	return pb.Output_MODE_APPEND, "", nil
}
