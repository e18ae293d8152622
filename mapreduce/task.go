package mapreduce

import (
	"cmp"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/mapreduce/internal/task"
	"github.com/gfskit/gfskit/recordio"
)

// A Task is the attempt within which a job's functions are called. Like emit, it is for their goroutine only.
type Task struct {
	attempt  *task.Attempt
	err      error // the first failure of a call that cannot return one, such as emit
	emitting bool  // within emit; it stays set if that panics

	inFlow   bool // it is reading the files of a flow
	inStored bool // it is reading what an earlier job of a flow has stored

	held *heldOutput // nil unless the task feeds a shuffle and may skip records

	written   int64 // the records that a MapJob's emit and the side outputs have taken
	skippable bool  // between beginRecord and endRecord
	refused   error // why an output could not take what the current record gave

	uploader     *task.Uploader // of all parts but those of a main output without partitions
	writerMemory int64          // within NewWriter, that writer's share

	*taskLists
}

// taskLists are behind a pointer so that a Task can be compared, as it could in the first release.
type taskLists struct {
	emptyKeys []string // those partition keys whose empty values the user has been warned of

	inputName string // of the file that inputDirs are above
	inputDirs []hive.Directory

	sides   []openSide
	closers []func() error // of the outputs other than the main one
}

// runAttempt runs a task of a program, and ends what it has written on the side.
func runAttempt(p Program, a *task.Attempt) error {
	t := &Task{attempt: a, uploader: a.NewUploader(), taskLists: new(taskLists)}
	defer t.uploader.Stop()
	if err := p.runTask(t); err != nil {
		return err
	}
	for _, closer := range t.closers {
		if t.err == nil {
			t.fail(closer())
		}
	}
	return t.check(t.uploader.Wait())
}

// Count adds n to a counter of the job's [Report]. A job may have 1,000, with the runner's own.
// It also tells the worker that a long call is making progress; see [Options.TaskTimeout].
func (t *Task) Count(name string, n int64) { t.fail(t.attempt.Count(name, n)) }

// Warn shows a message to the user when the job has succeeded, after the name of
// the file that is being read, if any. A job shows 100 different ones, of up to 1 KiB.
func (t *Task) Warn(message string) { t.attempt.Warn(message) }

// TempDir returns a directory of the attempt's own, the same at each call. It counts
// as the worker's scratch space, and is removed however the attempt ends.
func (t *Task) TempDir() (string, error) { return t.attempt.TempDir() }

// Memory returns [Options.TaskMemory]: the bytes that the task's process should stay within.
// The runner may use half of them to sort, or a quarter to merge. A format sizes its buffers by it.
// Within [Output.NewWriter] it is that writer's share, if the task has partitions or side outputs.
func (t *Task) Memory() int64 { return cmp.Or(t.writerMemory, t.attempt.Program.TaskMemoryBytes) }

// A Position says where a record comes from.
type Position struct {
	// File is the name that the user gave, and FileIndex its place among the job's input files.
	File      string
	FileIndex int
	// Offset is the byte at which the record starts, or in a record file its block.
	// Where a file is compressed or has a multi-byte encoding other than UTF-8, it
	// counts the resulting bytes.
	Offset int64
	// Line is set in place of Offset by formats that count lines, from 1. Where tasks share a CSV
	// file, each process that asks for a Position reads the file up to there, once.
	Line int64
	// ID is zero unless the file is a record file.
	ID recordio.ID
}

// Position returns that of the record that Map was called for. It is zero where no file is being read.
func (t *Task) Position() Position {
	t.checkNotStored("Position")
	at, err := t.attempt.Position()
	t.fail(err)
	return Position{at.File.GetName(), int(at.File.GetIndex()), at.Offset, at.Line, at.Record}
}

// A TaskInfo tells a task from the others.
type TaskInfo struct {
	JobID, AttemptID string
	// Index numbers the task, from 0, among the Tasks of its stage. For a reduce task it is the partition.
	Index, Tasks int
	// Partitions is how many the task's map output goes to, or zero if it writes a part.
	Partitions int
}

// Info describes the task.
func (t *Task) Info() TaskInfo {
	a := t.attempt
	return TaskInfo{a.JobId, a.Id, int(a.Index), int(a.Tasks), int(a.Shuffle.GetPartitions())}
}

// Permanent marks an error that another attempt would meet too, so that it fails the job at once. Nil stays nil.
func Permanent(err error) error {
	if err == nil {
		return nil
	}
	return fault.Errorf(fault.Invalid, "%w", err)
}

func (t *Task) fail(err error) {
	if err != nil && t.err == nil {
		t.err = err
	}
}

// beginRecord starts a call of a mapper whose record may be skipped.
func (t *Task) beginRecord() { t.skippable = true }

// endRecord ends that call, and returns the record's fault, if it has one.
func (t *Task) endRecord(result error) error {
	result = cmp.Or(t.refused, result)
	t.skippable, t.refused = false, nil
	return result
}

// refuse blames the current record for what an output cannot take. The rest of the call writes nothing.
func (t *Task) refuse(err error) {
	if t.skippable {
		t.refused = err
	} else {
		t.fail(err)
	}
}

// check takes the result of a call of the user's code. A failure beneath that code comes first.
func (t *Task) check(err error) error {
	if t.err != nil {
		return t.err
	}
	return err
}

// between calls work between a set-up and a clean-up, either of which may be nil. E is the type of emit.
func between[E any](t *Task, setup, cleanup func(*Task, E) error, emit E, work func() error) error {
	if setup != nil {
		if err := t.check(setup(t, emit)); err != nil {
			return err
		}
	}
	if err := work(); err != nil || cleanup == nil {
		return err
	}
	return t.check(cleanup(t, emit))
}
