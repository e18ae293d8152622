package mapreduce

import "github.com/gfskit/gfskit/mapreduce/internal/task"

// Package query reads below the public API, and also outside a job.
func init() {
	task.Unwrap = func(split any) *task.Split { return split.(*Split).split }
	task.Wrap = func(split *task.Split) (any, any) {
		s := wrapSplit(split)
		return s.task, s
	}
}

// wrapSplit is for the split of a [task.Look].
func wrapSplit(split *task.Split) *Split {
	t := &Task{attempt: split.Attempt(), taskLists: new(taskLists)}
	return &Split{File: split.File.Name, Start: split.Start(), End: split.End(), split: split, task: t}
}
