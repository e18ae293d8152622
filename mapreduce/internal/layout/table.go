package layout

import (
	"fmt"
	"path"
	"regexp"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs"
)

// The directories of the outputs in an attempt's tree, and in the Commit directory.
const (
	MainOutput = "output"
	BadRecords = "bad-records"
)

// SideOutput is the directory of a side output, as MainOutput is that of the main one.
func SideOutput(name string) string { return "side-" + name }

var validOutput = regexp.MustCompile(`^[A-Za-z0-9_-]{1,69}$`)

// ValidOutput reports whether the name of an output's directory is safe as a file name. A side output's own has up to 64 bytes.
func ValidOutput(name string) bool { return validOutput.MatchString(name) }

// Success is the empty file that tells readers that an output is whole.
func Success(output string) string { return path.Join(output, "_SUCCESS") }

// Checkpoint is the directory that says what the runs into an output have read. Each commit replaces it whole.
func Checkpoint(output string) string { return path.Join(output, "_checkpoint") }

// State is the file of a cumulative job's checkpoint that has one partition of its first shuffle.
func State(checkpoint string, partition, partitions int) string {
	return path.Join(checkpoint, fmt.Sprintf("state-%05d-of-%05d", partition, partitions))
}

// IsState reports whether an entry of a checkpoint is a State.
func IsState(name string) bool { return strings.HasPrefix(name, "state-") }

// PartPrefix starts the names of a job's parts. They sort by time, and no other job has them.
func PartPrefix(job string, at time.Time) string {
	return "part-" + strings.Replace(at.UTC().Format("20060102T150405.000"), ".", "", 1) + "-" + job
}

// PartName names a part that a task writes, without its suffix. piece counts the task's parts in one directory, from 0.
func PartName(prefix string, stage, task, piece int) string {
	name := fmt.Sprintf("%s-%d-%05d", prefix, stage, task)
	if piece > 0 {
		name += fmt.Sprintf("_%05d", piece)
	}
	return name
}

// MergedName names the nth part that a compaction makes, without its suffix.
func MergedName(prefix string, n int) string { return fmt.Sprintf("%s-merged-%05d", prefix, n) }

// Lineage is the file that says what a merged part was made of. It lies beside the part.
func Lineage(merged string) string {
	return path.Join(path.Dir(merged), "_"+path.Base(merged)+".lineage")
}

var partName = regexp.MustCompile(`^part-\d{8}T\d{9}-([A-Za-z0-9]+)-(\d+|merged)-\d{5}`)

// WriterOf returns the job that wrote the part at a path, or "" for any other file.
func WriterOf(file string) (job string) {
	if match := partName.FindStringSubmatch(path.Base(file)); match != nil {
		return match[1]
	}
	return ""
}

// MergedAttribute marks a merged part, in case it is renamed. Its name does so in a copy that has lost the attribute.
const MergedAttribute = "mapreduce.merged"

// IsMerged reports whether compaction has made a file, which then has a Lineage.
func IsMerged(file *gfs.FileInfo) bool {
	match := partName.FindStringSubmatch(file.Name())
	return match != nil && match[2] == "merged" || file.Attributes()[MergedAttribute] != ""
}
