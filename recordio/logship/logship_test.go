package logship

import (
	"context"
	"errors"
	"io/fs"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/recordio"
)

func TestShip(t *testing.T) {
	t.Parallel()
	client := gfstest.Start(t, gfstest.Config{}).Client()
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	// await reads a topic until it has as many records as want, and compares them.
	await := func(t *testing.T, topic, want string) {
		r, err := recordio.OpenReader(ctx, client, topic, recordio.ReaderConfig{AwaitFile: true})
		must(t, err)
		defer r.Close()
		var got []string
		for count := len(strings.Fields(want)); len(got) < count; {
			for record, err := range r.All() {
				must(t, err)
				got = append(got, string(record.Data))
			}
			if len(got) < count {
				must(t, r.Wait(ctx))
			}
		}
		if strings.Join(got, " ") != want {
			t.Fatalf("%s has %d records: %.100q", topic, len(got), strings.Join(got, " "))
		}
	}

	t.Run("a backlog of many batches", func(t *testing.T) {
		s := newSite(t)
		s.cfg.Follow = false
		text, records := numbered("a", 200_000)
		s.add("app.log", text+"hal")
		must(t, Ship(ctx, client, "/new/topic", s.cfg))
		s.warned("line 200001 of app.log has no newline yet")
		s.add("app.log", "f\n")
		s.rotate("b\n")
		must(t, Ship(ctx, client, "/new/topic", s.cfg))
		await(t, "/new/topic", records+" half b")
	})

	t.Run("a second shipper takes over", func(t *testing.T) {
		s := newSite(t)
		s.add("app.log", "a\n")
		following, stop := context.WithCancel(ctx)
		defer stop()
		ended := make(chan error, 2)
		go func() { ended <- Ship(following, client, "/two", s.cfg) }()
		await(t, "/two", "a")
		go func() { ended <- Ship(following, client, "/two", s.cfg) }()
		want := "a"
		for len(ended) == 0 { // the first finds out at its next batch
			s.add("app.log", "more\n")
			want += " more"
			await(t, "/two", want)
		}
		wantError(t, <-ended, recordio.ErrTakenOver, "append to /two: stopped after line ")
		s.add("app.log", "last\n")
		await(t, "/two", want+" last")
		stop()
		wantError(t, <-ended, context.Canceled, "stopped after line ")
	})

	t.Run("refusals", func(t *testing.T) {
		s := newSite(t)
		s.cfg.Follow = false
		wantError(t, Ship(ctx, client, "/slip", s.cfg), fs.ErrNotExist, "app.log")
		if _, err := client.Stat(ctx, "/slip"); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("a missing file left a topic behind: %v", err)
		}
		s.add("app.log", "a\n")
		must(t, recordio.CreateTopic(ctx, client, "/d/used", recordio.TopicConfig{}))
		for _, path := range []string{"/d/plain", "/d/used"} {
			a, err := recordio.OpenAppender(ctx, client, path, recordio.AppenderConfig{Producer: "p"})
			must(t, err)
			must(t, errors.Join(a.Add(ctx, []byte("a")), a.Close()))
		}
		wantError(t, Ship(ctx, client, "/d/plain", s.cfg), recordio.ErrNotTopic, "gfs topic create NEW --from /d/plain")
		wantError(t, Ship(ctx, client, "/d", s.cfg), recordio.ErrNotTopic, "directory")
		wantError(t, Ship(ctx, client, "/d/used", s.cfg), recordio.ErrConflict, `"p" has records that were not shipped from a file`)
		wantError(t, Ship(ctx, client, "/d/used", Config{File: s.dir, Producer: "q"}), fs.ErrInvalid, "not a regular file")
		wantError(t, Ship(ctx, client, "/d/used", Config{File: s.cfg.File}), fs.ErrInvalid, "a producer's name")
		wantError(t, Ship(ctx, client, "/d/used", Config{File: s.cfg.File, Producer: "q", Rotated: "["}), fs.ErrInvalid, "malformed")
	})
}
