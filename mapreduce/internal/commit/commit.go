// Package commit turns what a job's attempts wrote into the transaction that
// publishes it. It does no I/O.
//
// To stage a file is to move it into one tree in the job's directory. The commit
// stages the files and moves that tree into place. A transaction's size is bounded,
// so if there are many files, all but the last batch are staged beforehand.
//
// Two attributes of the job's directory guard every one of these transactions.
// The holder names the one coordinator that may make them. The next coordinator
// takes its place, and a job that is killed or fails has none. The progress says
// how many files are staged, or that the job has committed. Each transaction
// moves it on from the value that it expects, so none happens twice.
package commit

import (
	"path"
	"strconv"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

const (
	holderAttribute   = "mapreduce.holder"
	progressAttribute = "mapreduce.progress"
	committed         = "committed"

	// batch leaves room in a transaction for the guards.
	batch = gfs.MaxTransactionItems / 2
)

// A File is something that an attempt wrote, and its name in the output.
type File struct{ Path, Name string }

// A Job is one whose tasks have all succeeded.
type Job struct {
	ID        string
	Holder    string // as given to Claim
	Files     []File // the same, in the same order, for every holder
	Output    string
	Overwrite bool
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
// The directory layout.Commit must exist.
func Plan(job Job, attributes map[string]string) (staging []*gfs.Transaction, commit *gfs.Transaction) {
	progress := attributes[progressAttribute]
	// The job's owner can set the attribute to anything, and so spoil only that job.
	staged, _ := strconv.Atoi(progress)
	staged = min(max(staged, 0), len(job.Files))
	for ; len(job.Files)-staged > batch; staged += batch {
		next := strconv.Itoa(staged + batch)
		staging = append(staging, job.advance(progress, next, job.Files[staged:staged+batch]))
		progress = next
	}

	tree := layout.Commit(job.ID)
	commit = job.advance(progress, committed, job.Files[staged:])
	commit.MkdirAll(path.Dir(job.Output))
	if job.Overwrite {
		commit.Supersede(tree, job.Output)
	} else {
		commit.Rename(tree, job.Output)
	}
	return staging, commit
}

// advance stages files in a transaction that only the holder can make, and only once.
func (j Job) advance(from, to string, files []File) *gfs.Transaction {
	t, dir := new(gfs.Transaction), layout.Job(j.ID)
	t.IfAttribute(dir, holderAttribute, j.Holder)
	t.IfAttribute(dir, progressAttribute, from)
	t.SetAttribute(dir, progressAttribute, to)
	for _, file := range files {
		t.Rename(file.Path, path.Join(layout.Commit(j.ID), file.Name))
	}
	return t
}
