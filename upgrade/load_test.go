//go:build upgrade

package upgrade

import (
	"context"
	"fmt"
	"sync"
	"sync/atomic"
	"time"
)

// A workload is what one user does again and again. Any error fails the test,
// since clients outwait the restart of a server.
type workload interface {
	// round does the n-th piece of work, and checks its result.
	round(n int) error
	// check says whether all that the rounds were promised still holds.
	check() error
}

// A user runs a workload.
type user struct {
	workload
	name string
	slow bool // its rounds are jobs, which are not awaited at every step

	begun, done atomic.Int64  // rounds
	awaited     chan struct{} // ends its rest
}

// load is users of both builds, at work on one site.
type load struct {
	*site
	users []*user
	// pause ends the work, once the rounds in progress are over.
	pause func()
}

// newLoad has each build's command write what the other's reads.
func newLoad(s *site) *load {
	l := &load{site: s}
	for name, by := range map[string]commands{"released": {s, released, current}, "current": {s, current, released}} {
		home := "/" + name
		l.users = append(l.users,
			&user{name: name + " producer", workload: &producer{commands: by, name: name, home: home}},
			&user{name: name + " pipeline", workload: newPipeline(by, home+"/pipeline")},
			&user{name: name + " files", workload: &files{commands: by, home: home + "/files"}},
			&user{name: name + " trees", workload: &trees{commands: by, home: home + "/trees"}},
			&user{name: name + " wordcount", slow: true, workload: newJob(by, home+"/counts", "run", "wordcount", "--raw")},
		)
	}
	l.users = append(l.users, &user{name: "released job", slow: true, workload: newJob(commands{s, releasedJob, current}, "/minimal")})
	for _, u := range l.users {
		u.awaited = make(chan struct{}, 1)
	}
	return l
}

// resume sets the users to work.
func (l *load) resume() {
	ctx, stop := context.WithCancel(l.t.Context())
	var running sync.WaitGroup
	l.pause = func() {
		stop()
		running.Wait()
	}
	l.t.Cleanup(l.pause)
	for _, u := range l.users {
		running.Go(func() { l.work(ctx, u) })
	}
}

func (l *load) work(ctx context.Context, u *user) {
	for ctx.Err() == nil {
		n, start := u.begun.Add(1), time.Now()
		if err := u.round(int(n)); err != nil {
			if l.t.Context().Err() == nil { // or else the test has ended, and killed the command
				l.t.Errorf("%s, in round %d: %v", u.name, n, err)
			}
			return
		}
		u.done.Store(n)
		select {
		case <-time.After(2 * time.Since(start)): // so that the load eases on a slow machine
		case <-u.awaited:
		case <-ctx.Done():
		}
	}
}

// advance waits until each user but the slow ones has done a whole round since the call.
func (l *load) advance() { l.await(func(u *user) bool { return !u.slow }) }

// advanceAll also waits for jobs.
func (l *load) advanceAll() { l.await(func(*user) bool { return true }) }

func (l *load) await(chosen func(*user) bool) {
	begun := map[*user]int64{}
	for _, u := range l.users {
		if chosen(u) {
			begun[u] = u.begun.Load()
			select {
			case u.awaited <- struct{}{}:
			default:
			}
		}
	}
	l.eventually("the load has gone on", func() error {
		for u, n := range begun {
			if u.done.Load() <= n {
				return fmt.Errorf("%s has done %d rounds of %d", u.name, u.done.Load(), n+1)
			}
		}
		return nil
	})
}

// check judges all the work so far. The load must be paused.
func (l *load) check() {
	var checks sync.WaitGroup
	for _, u := range l.users {
		checks.Go(func() {
			if err := u.check(); err != nil {
				l.t.Errorf("%s, after %d rounds: %v", u.name, u.done.Load(), err)
			}
		})
	}
	checks.Wait()
	l.must(l.do(current, "fsck", "--verify"))
}
