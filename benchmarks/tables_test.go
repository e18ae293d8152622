package main

import (
	"bytes"
	"testing"
	"testing/fstest"
)

func TestOnlyEachFailureOncePassesAsTheirTable(t *testing.T) {
	events := newEventSource()
	var lines [][]byte
	for line := range bytes.Lines(events.nextHour(1000)) {
		if bytes.Contains(line, []byte(failures)) {
			lines = append(lines, line)
		}
	}
	for name, first := range map[string][]byte{"right": lines[0], "lost": nil, "doubled": bytes.Repeat(lines[0], 2), "swapped": lines[1]} {
		table := fstest.MapFS{"t/part-0": {Data: first}, "t/part-1": {Data: bytes.Join(lines[1:], nil)}, "t/_SUCCESS": {}}
		if err := events.checkFailed(table, "/t"); (err == nil) != (name == "right") {
			t.Errorf("%s: %v", name, err)
		}
	}
}
