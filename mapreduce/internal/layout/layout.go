// Package layout names the files that jobs keep, in the cluster and on workers' disks.
package layout

import (
	"crypto/sha256"
	"fmt"
	"net/url"
	"path"
	"path/filepath"
	"regexp"
	"strings"
)

// Directories in the cluster.
const (
	Root     = "/.mapreduce"
	Jobs     = Root + "/jobs"     // a directory for each job, while it lasts; it is the submitter's
	Programs = Root + "/programs" // a directory for each user, of executables named by digest
	Private  = Root + "/private"  // what only the coordinator may touch; each name starts with a job's ID
	History  = Root + "/history"  // a file for each of the latest jobs to end
)

var validID = regexp.MustCompile(`^[A-Za-z0-9-]{1,64}$`)

// ValidID reports whether the ID of a job or attempt, or a digest, is safe as a file name.
func ValidID(id string) bool { return validID.MatchString(id) }

// ProgramsOf is a user's directory of executables. The prefix makes a file name even of "..".
func ProgramsOf(user string) string { return path.Join(Programs, "user-"+url.PathEscape(user)) }

// Program is where the cluster keeps a user's executable.
func Program(user, digest string) string { return path.Join(ProgramsOf(user), digest) }

// Journal is the directory of a job's journal entries.
func Journal(job string) string { return path.Join(Private, job) }

// Aside is where a directory is out of its owner's reach, before or after a job.
func Aside(job, unique string) string { return path.Join(Private, job+"."+unique) }

// Ended is the description of a job that has ended.
func Ended(id string) string { return path.Join(History, id) }

// Job is the directory that holds all the paths below.
func Job(id string) string { return path.Join(Jobs, id) }

const inputPrefix = "input-"

// Input is the job's copy of its nth input or side file.
func Input(job string, n int) string { return path.Join(Job(job), fmt.Sprint(inputPrefix, n)) }

// IsInput reports whether an entry of a job's directory is an Input.
func IsInput(name string) bool { return strings.HasPrefix(name, inputPrefix) }

// StateCopy is the job's copy of the checkpoint that has its cumulative state. It is an Input to IsInput.
func StateCopy(job string) string { return path.Join(Job(job), inputPrefix+"state") }

// NextCheckpoint is the file that says what will have been read once the job has committed.
func NextCheckpoint(job string) string { return path.Join(Job(job), "checkpoint") }

// Bundle holds the job's copies of small local files, one after another.
// A file of its own would cost each of them a chunk and several syncs.
func Bundle(job string) string { return path.Join(Job(job), "bundle") }

// Assembled is for a commit at feature level 1. It exists once the Commit directory
// is complete. From then on, that directory's absence means that it has become the output.
func Assembled(job string) string { return path.Join(Job(job), "assembled") }

// Stream is where a sequence of jobs keeps an input that can be read only once.
func Stream(holder, name string) string {
	return path.Join(Job(holder), fmt.Sprintf("stream-%x", sha256.Sum256([]byte(name))))
}

// Intermediate is the nth result that a sequence of jobs keeps, in the directory of a job that never starts.
func Intermediate(holder string, n int) string { return path.Join(Job(holder), fmt.Sprint("step-", n)) }

// EarlierBadRecords is the join as which the last job of a flow gets the bad records of the others, to commit them with its own.
const EarlierBadRecords = "the bad records of earlier jobs"

// Attempts holds what the attempts write to the job's outputs.
func Attempts(job string) string { return path.Join(Job(job), "attempts") }

// AttemptOutput is what one of them writes: a file, or a tree with a directory for each output.
func AttemptOutput(job, attempt string) string { return path.Join(Attempts(job), attempt) }

// Commit is where the output directory is assembled, or the tree of all the outputs.
func Commit(job string) string { return path.Join(Job(job), "commit") }

// Result is the main output of a job whose client copies it out.
func Result(job string) string { return path.Join(Job(job), "result") }

// SideResult is like Result, for any other output.
func SideResult(job, name string) string { return Result(job) + "-" + name }

// Part is the nth file of an output directory.
func Part(dir string, n int) string { return path.Join(dir, fmt.Sprintf("part-%05d", n)) }

// Run is an attempt's sorted output, in the job's directory on a worker.
func Run(jobDir, attempt string) string { return filepath.Join(jobDir, attempt+".run") }

// SideFiles is the directory of a worker's copies of a job's side files.
func SideFiles(jobDir string) string { return filepath.Join(jobDir, "side") }

// Scratch is the directory that an attempt uses while it runs.
func Scratch(jobDir, attempt string) string { return filepath.Join(jobDir, attempt) }
