package main

import (
	"testing"

	"github.com/gfskit/gfskit/mapreduce/flow"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestSessions(t *testing.T) {
	got, err := mrtest.Run(t.Context(), flow.New("", plan), mrtest.Options{
		Topics: map[string][]string{"clicks": {
			`{"user": "al", "ts": "2026-03-01T10:00:01Z", "path": "/again"}`,
			`{"user": "bo", "ts": "2026-03-01T09:10:00Z", "path": "/"}`,
			`{"user": "al", "ts": "2026-03-01T10:30:00+01:00", "path": "/cart"}`,
			`{"ts": "2026-03-01T09:05:00Z", "path": "/"}`,
			`{"user": "al", "ts": "2026-03-01T09:00:00Z", "path": "/shop"}`,
		}},
		SplitBytes: 100, SkipBadRecords: 1,
	})
	const want = `{"user":"al","start":"2026-03-01T09:00:00Z","end":"2026-03-01T09:30:00Z","landing":"/shop","clicks":2}
{"user":"al","start":"2026-03-01T10:00:01Z","end":"2026-03-01T10:00:01Z","landing":"/again","clicks":1}
{"user":"bo","start":"2026-03-01T09:10:00Z","end":"2026-03-01T09:10:00Z","landing":"/","clicks":1}
`
	if err != nil || got.Output != want || len(got.Report.BadRecords) != 1 {
		t.Errorf("got %+v, %v", got, err)
	}
}
