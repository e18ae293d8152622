// Package commit turns what a job's attempts wrote into the transaction that
// publishes it. It does no I/O.
//
// To stage a file is to move it into one tree in the job's directory. The commit stages
// the files and moves each output out of that tree into its place. A transaction's size
// is bounded, so if there are many files, all but the last batch are staged beforehand.
//
// Two attributes of the job's directory guard every one of these transactions.
// The holder names the one coordinator that may make them. The next coordinator
// takes its place, and a job that is killed or fails has none. The progress says
// how many items are staged, or that the job has committed. Each transaction
// moves it on from the value that it expects, so none happens twice.
package commit

import (
	"path"
	"strconv"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

const (
	holderAttribute   = "mapreduce.holder"
	progressAttribute = "mapreduce.progress"
	allStaged         = "staged"
	committed         = "committed"

	// batch is the files that one transaction stages, unless a single tree has more.
	// It leaves room for the guards and for MaxOutputs.
	batch = gfs.MaxTransactionItems / 2
	// MaxOutputs bounds those of a job.
	MaxOutputs = 100
)

// An Item is something that an attempt wrote: a file, or a tree of files.
type Item struct {
	Path string
	// Name is a file's in the staged tree. A tree has none, and is merged into that.
	Name  string
	Files int // of a tree
}

// An Output is a directory of the staged tree, and the place that it is bound for.
type Output struct {
	Staged, Path string
	Mode         pb.Output_Mode // any but MODE_BY_STAGE
	Stage        string         // if it is set, the value for StageAttribute
}

// A Job is one whose tasks have all succeeded.
type Job struct {
	ID      string
	Holder  string   // as given to Claim
	Items   []Item   // the same, in the same order, for every holder
	Outputs []Output // the main one first
	// These are as in pb.JobSpec.
	Guards     []*pb.Guard
	Checkpoint string
	// StageFirst leaves nothing for the commit to stage, for a caller who changes the staged tree before it.
	StageFirst bool
}

// Claim lets a holder commit a job, and nobody else.
func Claim(job, holder string) *gfs.Transaction {
	t := new(gfs.Transaction)
	t.SetAttribute(layout.Job(job), holderAttribute, holder)
	return t
}

// Revoke lets nobody commit a job. From then until the next Claim, what Done says stays true.
func Revoke(job string) *gfs.Transaction { return Claim(job, "") }

// Done reports whether the job whose directory has these attributes has committed.
func Done(attributes map[string]string) bool { return attributes[progressAttribute] == committed }

// Plan returns what is left to do for a job that is not Done, given the attributes
// of its directory: any transactions that only stage files, in order, and then its commit.
// The directory layout.Commit must exist if the job has an item that is a file.
func Plan(job Job, attributes map[string]string) (staging []*gfs.Transaction, commit *gfs.Transaction) {
	progress := attributes[progressAttribute]
	// The job's owner can set the attribute to anything, and so spoil only that job.
	staged, _ := strconv.Atoi(progress)
	staged = min(max(staged, 0), len(job.Items))
	if progress == allStaged {
		staged = len(job.Items)
	}
	for end := job.batchEnd(staged); end < len(job.Items); end = job.batchEnd(staged) {
		next := strconv.Itoa(end)
		staging = append(staging, job.advance(progress, next, job.Items[staged:end]))
		progress, staged = next, end
	}

	rest := func(to string) *gfs.Transaction {
		t := job.advance(progress, to, job.Items[staged:])
		job.stageRest(t)
		return t
	}
	if job.StageFirst && progress != allStaged {
		staging, progress = append(staging, rest(allStaged)), allStaged
	}
	if progress == allStaged {
		commit = job.advance(progress, committed, nil)
	} else {
		commit = rest(committed)
	}
	job.guard(commit)
	for _, output := range job.Outputs {
		output.publish(commit)
	}
	return staging, commit
}

// batchEnd returns the end of the batch of items that starts at an index.
func (j Job) batchEnd(start int) (end int) {
	files := 0
	for end = start; end < len(j.Items); end++ {
		if files += max(j.Items[end].Files, 1); files > batch && end > start {
			break
		}
	}
	return end
}

// advance stages items in a transaction that only the holder can make, and only once.
func (j Job) advance(from, to string, items []Item) *gfs.Transaction {
	t, dir := new(gfs.Transaction), layout.Job(j.ID)
	t.IfAttribute(dir, holderAttribute, j.Holder)
	t.IfAttribute(dir, progressAttribute, from)
	t.SetAttribute(dir, progressAttribute, to)
	for _, item := range items {
		if item.Name == "" {
			t.Merge(item.Path, layout.Commit(j.ID), gfs.ReplaceNothing)
		} else {
			t.Rename(item.Path, path.Join(layout.Commit(j.ID), item.Name))
		}
	}
	return t
}

// guard also purges the checkpoint that the job started from, which in the trash would only waste space.
func (j Job) guard(t *gfs.Transaction) {
	for _, guard := range j.Guards {
		if guard.Id == 0 {
			t.IfAbsent(guard.Path)
			continue
		}
		t.IfID(guard.Path, guard.Id)
		if j.Checkpoint != "" && guard.Path == layout.Checkpoint(j.Outputs[0].Path) {
			t.Purge(guard.Path)
		}
	}
}

// stageRest adds to the staged tree the outputs that no attempt has written to, and the checkpoint.
func (j Job) stageRest(t *gfs.Transaction) {
	for _, output := range j.Outputs {
		t.MkdirAll(output.Staged)
	}
	if j.Checkpoint == "" {
		return
	}
	dir := layout.Checkpoint(j.Outputs[0].Staged)
	t.MkdirAll(dir)
	t.Rename(j.Checkpoint, checkpoint.Inputs(dir))
	t.SetAttribute(dir, checkpoint.Attribute, "1")
}

func (o Output) publish(t *gfs.Transaction) {
	t.MkdirAll(path.Dir(o.Path))
	switch o.Mode {
	case pb.Output_MODE_OVERWRITE:
		t.Supersede(o.Staged, o.Path)
	case pb.Output_MODE_APPEND:
		t.Merge(o.Staged, o.Path, gfs.ReplaceFiles) // no part's name is ever taken, but that of _SUCCESS may be
	case pb.Output_MODE_REPLACE_PARTITIONS:
		t.Merge(o.Staged, o.Path, gfs.ReplaceLeaves)
	default:
		t.Rename(o.Staged, o.Path)
	}
	if o.Stage != "" {
		t.SetAttribute(o.Path, StageAttribute, o.Stage)
	}
}
