package mapreduce

// Memory returns [Options.TaskMemory]: the bytes that the task's process should stay within.
// The runner may use half of them to sort, or a quarter to merge. A format sizes its buffers by it.
func (t *Task) Memory() int64 { return t.attempt.Program.TaskMemoryBytes }
