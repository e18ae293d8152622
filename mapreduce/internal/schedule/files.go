package schedule

import (
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// Outputs returns, for a job that succeeded and lists no outputs, the files that count, in order.
func (j *Job) Outputs() []string {
	var paths []string
	for _, t := range j.last().tasks {
		paths = append(paths, t.winner.OutputPath)
	}
	return paths
}

// A Tree is what one attempt has written to a job's outputs.
type Tree struct {
	Path  string
	Stage int
	Files map[string]int64 // by output
}

// Trees is Outputs for a job that lists its outputs.
func (j *Job) Trees() (trees []Tree) {
	for _, st := range j.stages {
		for _, t := range st.tasks {
			if files := t.result.GetFiles(); len(files) > 0 {
				trees = append(trees, Tree{layout.AttemptOutput(j.id, t.winner.Id), st.index, files})
			}
		}
	}
	return trees
}

// Edges returns those between the partitions of the first shuffle, once they are fixed.
func (j *Job) Edges() [][]byte { return j.stages[1].bounds }

// FilesWithData counts the job's input files that are not empty, and are for its code.
func (j *Job) FilesWithData() int {
	files := map[int32]bool{}
	for _, split := range j.splits {
		for _, segment := range split.Segments {
			if segment.Length > 0 && segment.File.GetJoin() != layout.EarlierBadRecords {
				files[segment.File.GetIndex()] = true
			}
		}
	}
	return len(files)
}
