// Package topic lets a job take a topic for one record file: its segments, end to end.
// So a format finds a header once, and small segments share a task as small chunks do.
//
// The job's copy of a topic is a plain directory of snapshots of the segments. It
// lacks a topic's attributes, so nothing lists it as one, rolls it or expires it.
package topic

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gfskit/gfskit/internal/fault"
)

// The least and the greatest name of a segment.
const (
	FirstName = "000000000000.seg"
	LastName  = "999999999999.seg"
)

var segmentName = regexp.MustCompile(`^[0-9]{12}\.seg$`)

// IsSegment reports whether an entry of a topic has the name of a segment.
func IsSegment(name string) bool { return segmentName.MatchString(name) }

// HasEntries reports whether a directory has a topic's entries. That is how
// to tell a copy that has lost the attributes, as one on a local disk has.
func HasEntries(names []string) bool {
	return slices.Contains(names, "_producers") && slices.Contains(names, "_consumers") && slices.ContainsFunc(names, IsSegment)
}

// CheckRun fails if a segment is missing between those that are named, in order.
// Readers might not notice, since the records of a producer can all lie in that one.
func CheckRun(names []string) error {
	for i := 1; i < len(names); i++ {
		before, _ := strconv.ParseInt(strings.TrimSuffix(names[i-1], ".seg"), 10, 64) // it has only digits
		if next := fmt.Sprintf("%012d.seg", before+1); names[i] != next {
			return fault.Errorf(fault.Invalid, "the segment %s is missing; to read those that are left, name each as an input", next)
		}
	}
	return nil
}
