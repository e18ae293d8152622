package series

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io/fs"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"
)

// partitions has the directory of each key, as Hive names it.
var partitions = map[string]string{
	"one": "k=one", "two": "k=two", "a/b": "k=a%2Fb", "x=y": "k=x%3Dy", "": "k=__HIVE_DEFAULT_PARTITION__",
}

var keys = slices.Sorted(maps.Keys(partitions))

// contents is what a job's outputs hold, in order: each line, after the directory that it lies in.
// A bad record is given by its event's ID.
type contents []string

// wantOfBoth returns the lines of the side output and the bad records that both jobs have, and the events that pass.
func wantOfBoth(events []event) (want contents, passed []event) {
	for _, e := range events {
		switch e.Fate {
		case refused, malformed:
			want = append(want, fmt.Sprint("bad ", e.ID))
			continue
		case flagged:
			want = append(want, fmt.Sprintf(`flagged {"id":%d,"key":%q}`, e.ID, e.Key))
		}
		passed = append(passed, e)
	}
	return want, passed
}

func wantOfSift(events []event) contents {
	want, passed := wantOfBoth(events)
	for _, e := range passed {
		want = append(want, fmt.Sprintf(`main/%s {"id":%d,"key":%q}`, partitions[e.Key], e.ID, e.Key))
	}
	slices.Sort(want)
	return want
}

func wantOfTally(events []event) contents {
	want, passed := wantOfBoth(events)
	counts, sums := map[string]int{}, map[string]int64{}
	for _, e := range passed {
		counts[bucket(e)]++
		sums[bucket(e)] += e.ID
	}
	for key, count := range counts {
		want = append(want, fmt.Sprintf("main %q {%d %d}", key, count, sums[key]))
		if count >= heavy {
			want = append(want, fmt.Sprintf("heavy %q", key))
		}
	}
	slices.Sort(want)
	return want
}

// read returns what the outputs below a directory held at one moment. A job whose client has gone may commit at any time.
func (s *series) read(dir string) (got contents) {
	view := s.root + "/view"
	s.must(s.fs.Snapshot(s.ctx, s.root+dir, view))
	files, err := fs.Sub(s.fs.FS(s.ctx), view[1:])
	s.must(err)
	s.must(fs.WalkDir(files, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() || strings.Contains(name, "/_") {
			return err
		}
		content, err := fs.ReadFile(files, name)
		if len(content) == 0 && err == nil && dir != fullRun {
			s.t.Errorf("%s/%s is empty", dir, name)
		}
		for line := range strings.Lines(string(content)) {
			if path.Dir(name) == "bad" {
				line = s.idOfBadRecord(line)
			}
			got = append(got, path.Dir(name)+" "+strings.TrimSuffix(line, "\n"))
		}
		return err
	}))
	s.must(s.fs.Purge(s.ctx, view))
	slices.Sort(got)
	return got
}

// leadingID finds an event's ID in JSON, in CSV, and in the error of a Map.
var leadingID = regexp.MustCompile(`^(?:\{"id":)?(\d+),`)

func (s *series) idOfBadRecord(line string) string {
	var bad struct{ Record, Reason string }
	s.must(json.Unmarshal([]byte(line), &bad))
	match := leadingID.FindStringSubmatch(cmp.Or(bad.Record, bad.Reason)) // a row of Parquet is not kept as text
	if match == nil {
		s.t.Fatalf("the bad record %.300s is of no event", line)
	}
	return match[1]
}

// differs says how got differs from want.
func (got contents) differs(want contents) string {
	surplus := map[string]int{}
	for _, line := range got {
		surplus[line]++
	}
	for _, line := range want {
		surplus[line]--
	}
	var lacks, extra []string
	for _, line := range slices.Sorted(maps.Keys(surplus)) {
		if surplus[line] < 0 {
			lacks = append(lacks, line)
		} else if surplus[line] > 0 {
			extra = append(extra, line)
		}
	}
	return fmt.Sprintf("%d lines are missing, such as %q, and %d are too many, such as %q",
		len(lacks), lacks[:min(len(lacks), 5)], len(extra), extra[:min(len(extra), 5)])
}
