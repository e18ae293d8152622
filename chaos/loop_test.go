package chaos

import (
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/compact"
	"github.com/gfskit/gfskit/recordio"
)

// The loop's outputs share a directory, so that one snapshot has them all.
const (
	loopTopic   = "/loop/events"
	loopOutputs = "/loop/outputs"
	loopTable   = loopOutputs + "/table"
	loopBad     = loopOutputs + "/bad"
	loopMirror  = loopOutputs + "/mirror"
	loopSums    = loopOutputs + "/sums"
)

// loopPause is the longest that one of the loop's clients rests.
const loopPause = time.Second

// A stage is one of the loop's jobs, with what its commits are counted as.
type stage struct {
	counts  string
	program mapreduce.Program
	opts    mapreduce.Options
}

var stages = []stage{
	{"runs into the table", ingest, mapreduce.Options{
		Inputs: []string{"gfs:" + loopTopic}, Output: "gfs:" + loopTable, BadRecords: "gfs:" + loopBad, Incremental: true,
	}},
	{"incremental runs over the table", mirror, mapreduce.Options{
		Inputs: []string{"gfs:" + loopTable}, Output: "gfs:" + loopMirror, Reducers: 2, Incremental: true,
	}},
	{"cumulative runs over the table", addUp, mapreduce.Options{
		Inputs: []string{"gfs:" + loopTable}, Output: "gfs:" + loopSums, Reducers: 2, Cumulative: true,
	}},
}

// A loop is producers, a job from their topic into a table, two jobs that read the table, and compaction.
type loop struct {
	*world
	snapshots []snapshot // for one onlooker at a time

	mu                 sync.Mutex // guards the rest
	sent, acknowledged progress
	due                progress // what was acknowledged before a run into the table that has succeeded
}

// tables runs two copies of each of the loop's jobs, which know nothing of each other.
func tables(ctx context.Context, w *world, clients *sync.WaitGroup) func() {
	l, seeds := &loop{world: w}, w.random(140)
	repeat := func(pause time.Duration, do func(*rand.Rand)) {
		random := rand.New(rand.NewPCG(seeds.Uint64(), 0))
		clients.Go(func() {
			for sleep(ctx, between(random, 0, pause)) && !w.t.Failed() {
				do(random)
			}
		})
	}
	w.must(recordio.CreateTopic(ctx, w.client, loopTopic, recordio.TopicConfig{SegmentAge: time.Second}))
	for producer := range loopProducers {
		client := w.newClient()
		repeat(100*time.Millisecond, func(random *rand.Rand) { l.produce(ctx, client, producer, random) })
	}
	l.prime()
	for range 2 {
		cluster := w.config(w.newRunner(), w.credentials.user)
		for _, s := range stages {
			repeat(loopPause, func(*rand.Rand) {
				if _, committed := l.run(s, cluster); committed {
					w.journal.count(s.counts)
				}
			})
		}
	}
	compactor := w.config(w.newRunner(), w.credentials.user)
	repeat(loopPause, func(random *rand.Rand) {
		l.compact(pick(random, []string{loopTable, loopTable, loopTable, loopMirror, loopBad}), compactor)
	})
	onlooker := w.newClient()
	repeat(loopPause, func(*rand.Rand) {
		if l.takeSnapshot(onlooker) {
			w.journal.count("snapshots of the tables")
		}
	})
	return l.check
}

// prime leaves the table with a commit that its readers have and one that they lack, while all is well. So
// the first compaction under faults mixes old rows with new, however little the faults let the jobs do.
func (l *loop) prime() {
	for _, next := range [][]stage{stages, stages[:1]} {
		due := l.now(&l.due)
		l.eventually("the producers have sent more", func() error {
			if now := l.now(&l.acknowledged); now[0] < due[0]+5 {
				return fmt.Errorf("they are at %v", now)
			}
			return nil
		})
		for _, s := range next {
			l.run(s, l.config("checker", l.credentials.user))
		}
	}
}

// produce goes on from what the topic has under the producer's name, until an append fails.
func (l *loop) produce(ctx context.Context, client *gfs.Client, producer int, random *rand.Rand) {
	a, err := recordio.OpenAppender(l.t.Context(), client, loopTopic, recordio.AppenderConfig{Producer: fmt.Sprint(producer), Resume: true})
	if !l.succeeded("open the loop's topic", err) {
		return
	}
	for err == nil && sleep(ctx, between(random, 0, 200*time.Millisecond)) {
		first := int64(a.Next().Sequence)
		batch := make([][]byte, 1+random.IntN(10))
		for i := range batch {
			batch[i] = fmt.Appendf(nil, `{"producer":%d,"n":%d}`, producer, first+int64(i))
		}
		end := first + int64(len(batch))
		l.raise(&l.sent, producer, end)
		if err = a.AppendBatch(l.t.Context(), batch, nil); err == nil {
			l.raise(&l.acknowledged, producer, end)
		}
	}
	l.succeeded("append to the loop's topic", a.Close())
}

func (l *loop) raise(p *progress, producer int, to int64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	p[producer] = max(p[producer], to)
}

func (l *loop) now(p *progress) progress {
	l.mu.Lock()
	defer l.mu.Unlock()
	return *p
}

// run reports whether it has succeeded, and whether it found anything new.
func (l *loop) run(s stage, cluster gfs.Config) (succeeded, committed bool) {
	start, acknowledged := time.Now(), l.now(&l.acknowledged)
	s.opts.Cluster, s.opts.Stderr = cluster, io.Discard
	report, err := mapreduce.Run(l.t.Context(), s.program, s.opts)
	if l.abandoned(start, err) || !l.succeeded("one of the "+s.counts, withKind(err)) {
		return false, false
	}
	if report.Job != "" {
		l.journal.printf("job %s, one of the %s, has read %d records", report.Job, s.counts, report.Counters["input_records"])
	}
	if s.program == ingest {
		for producer, n := range acknowledged {
			l.raise(&l.due, producer, n)
		}
	}
	return true, report.Job != ""
}

func (l *loop) compact(dir string, cluster gfs.Config) bool {
	start := time.Now()
	report, err := compact.Run(l.t.Context(), "gfs:"+dir, compact.Options{Cluster: cluster, Stderr: io.Discard})
	if l.abandoned(start, err) || !l.succeeded("compact", withKind(err)) {
		return false
	}
	if report.Removed > 0 {
		l.journal.printf("compaction has merged %d parts of %s into %d", report.Removed, dir, report.Added)
		l.journal.count("compactions")
	}
	return true
}

// check takes the loop round once more. Compaction comes before the table's readers, so that they must tell the new rows from the old.
func (l *loop) check() {
	if l.t.Failed() {
		return
	}
	cluster := l.config("checker", l.credentials.user)
	for _, s := range stages {
		if succeeded, _ := l.run(s, cluster); !succeeded || !l.compact(loopTable, cluster) {
			l.errorf("the loop does not go round on the healed cluster")
		}
	}
	if !l.takeSnapshot(l.client) {
		l.errorf("the healed cluster takes no snapshot")
	}
	if err := l.judgeSnapshots(); err != nil {
		l.errorf("%v", err)
	}
}
