// Sessions cuts each user's clicks, from JSON Lines or a topic, into sessions: runs of clicks with no long pause between them.
//
//	go run ./examples/sessions gfs:/clicks --pause 30m
package main

import (
	"errors"
	"flag"
	"iter"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/flow"
)

var pause = flag.Duration("pause", 30*time.Minute, "a longer `DURATION` between two clicks ends a session")

type click struct {
	User string    `json:"user"`
	Time time.Time `json:"ts"`
	Path string    `json:"path"`
}

type session struct {
	User    string    `json:"user"`
	Start   time.Time `json:"start"`
	End     time.Time `json:"end"`
	Landing string    `json:"landing"`
	Clicks  int       `json:"clicks"`
}

// complete makes a bad record of a click that belongs to no session.
func complete(_ *mapreduce.Task, c click, emit func(click)) error {
	if c.User == "" || c.Time.IsZero() {
		return mapreduce.Permanent(errors.New("a click needs a user and a ts"))
	}
	c.Time = c.Time.UTC()
	emit(c)
	return nil
}

// cut gets one user's clicks, the earliest first. It holds only one session, however many there are.
func cut(_ *mapreduce.Task, user string, clicks iter.Seq[click], emit func(session)) error {
	var s session
	for c := range clicks {
		if s.Clicks > 0 && c.Time.Sub(s.End) > *pause {
			emit(s)
			s.Clicks = 0
		}
		if s.Clicks == 0 {
			s = session{User: user, Start: c.Time, Landing: c.Path}
		}
		s.End, s.Clicks = c.Time, s.Clicks+1
	}
	emit(s)
	return nil
}

func plan(p *flow.Plan) {
	clicks := flow.FlatMap(flow.Read(p, mapreduce.ReadJSONLines[click]()), complete)
	sessions := flow.Group(clicks, func(c click) string { return c.User }, func(c click) time.Time { return c.Time }, cut)
	sessions.Write(mapreduce.WriteJSONLines[session]())
}

func main() { flow.Main(plan) }
