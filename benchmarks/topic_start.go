package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
	"github.com/gfskit/gfskit/recordio"
)

var topicStartStudy = study{"topic-start", studyTopicStart}

// flatTime is how many times as long a command may take on ten times the topic.
const flatTime = 1.5

// A shippedTopic was filled by 'gfs append --file', under one name of each kind for each run:
// only a name's first start shows what its end left to do.
type shippedTopic struct {
	*testcluster.Cluster
	client *gfs.Client
	path   string
	files  string // the start of the names of its local files
	count  int    // the records that it should hold

	since time.Time // before its last records
	tail  string    // those records
}

// The commands that are timed, in order. Each checks its own result.
var topicCommands = []struct {
	name string
	run  func(t *shippedTopic, ctx context.Context, run int) (time.Duration, error)
}{
	{"`records --last 10`", func(t *shippedTopic, ctx context.Context, _ int) (time.Duration, error) {
		return t.expect(ctx, t.tail[len(t.tail)-10*lineBytes:], "records", t.path, "--last", "10")
	}},
	{"`records --since`", func(t *shippedTopic, ctx context.Context, _ int) (time.Duration, error) {
		return t.expect(ctx, t.tail, "records", t.path, "--since", t.since.Format(time.RFC3339Nano))
	}},
	{"`records --count`", func(t *shippedTopic, ctx context.Context, _ int) (time.Duration, error) {
		return t.expect(ctx, fmt.Sprintln(t.count), "records", t.path, "--count")
	}},
	{"A producer that was killed after it wrote the topic", restart("busy")},
	{"That producer, after a clean end", restart("busy")},
	{"A producer that was killed before others wrote the topic", restart("killed")},
	{"A producer that ended cleanly before others wrote it", restart("ended")},
}

func studyTopicStart(ctx context.Context, l *lab) ([]figure, error) {
	var table figureTable
	for _, layout := range []struct {
		name   string
		config recordio.TopicConfig
	}{{"default segments", recordio.TopicConfig{}}, {"1 MiB segments", recordio.TopicConfig{SegmentBytes: bytesize.MiB}}} {
		sizes := [2]bytesize.Size{l.size / 2, scaleFactor * l.size / 2}
		topics, err := l.shipTopics(ctx, layout.config, sizes)
		if err != nil {
			return nil, err
		}
		for _, command := range topicCommands {
			for run := range l.runs {
				var took [2]time.Duration
				for _, i := range []int{run % 2, 1 - run%2} {
					if took[i], err = command.run(topics[i], ctx, run); err != nil {
						return nil, fmt.Errorf("%s: %w", command.name, err)
					}
				}
				what := command.name + ", with " + layout.name
				table.add(figure{what: fmt.Sprintf("%s: on %s", what, sizes[0]), unit: "ms"}, took[0].Seconds()*1000)
				table.add(figure{what: what + ": on ten times that", unit: "times", limit: flatTime}, float64(took[1])/float64(took[0]))
			}
		}
		if err := l.clear(); err != nil {
			return nil, err
		}
	}
	return table, nil
}

func (l *lab) shipTopics(ctx context.Context, config recordio.TopicConfig, sizes [2]bytesize.Size) (topics [2]*shippedTopic, _ error) {
	cluster, err := l.cluster(ctx, 0)
	if err != nil {
		return topics, err
	}
	client, err := l.connect(ctx, cluster.Master.Addr)
	if err != nil {
		return topics, err
	}
	for i, size := range sizes {
		topics[i] = &shippedTopic{Cluster: cluster, client: client, path: fmt.Sprint("/topic", i), files: l.path(fmt.Sprint("lines", i))}
		if err := topics[i].fill(ctx, config, int(size)/lineBytes/l.runs, l.runs); err != nil {
			return topics, err
		}
	}
	syscall.Sync()
	return topics, cacheFiles(l.path(""))
}

func (t *shippedTopic) fill(ctx context.Context, config recordio.TopicConfig, linesEach, runs int) error {
	err := errors.Join(awaitTopics(ctx, t.client), recordio.CreateTopic(ctx, t.client, t.path, config))
	for run := 0; run < runs && err == nil; run++ {
		_, err = restart("ended")(t, ctx, run)
	}
	if err != nil {
		return err
	}
	if err := t.shipAndKill(ctx, "killed", 1, runs); err != nil {
		return err
	}
	if err := t.shipAndKill(ctx, "busy", linesEach, runs); err != nil {
		return err
	}
	var tail strings.Builder
	_, _ = io.Copy(&tail, someLines(100)) // neither can fail
	t.since, t.tail, t.count = time.Now(), tail.String(), t.count+100
	cmd := t.Command(ctx, "append", t.path)
	cmd.Stdin = strings.NewReader(t.tail)
	_, err = testcluster.Output(cmd)
	return err
}

// shipAndKill has a producer for each run follow a file of its own, and kills them all when they have stored it.
func (t *shippedTopic) shipAndKill(ctx context.Context, kind string, lines, runs int) error {
	running, kill := context.WithCancel(ctx)
	group, running := errgroup.WithContext(running)
	for run := range runs {
		args, err := t.grow(kind, run, lines)
		group.Go(func() error {
			if err == nil {
				_, err = t.Run(running, append(args, "--follow")...)
			}
			return err
		})
	}
	err := poll(running, "the lines are shipped", func() (bool, error) { return checkCount(running, t.client, t.path, t.count) == nil, nil })
	kill()
	ended := group.Wait()
	if err != nil {
		return errors.Join(err, ended)
	}
	return nil
}

// grow adds lines to a producer's file, and returns the command that ships it.
func (t *shippedTopic) grow(kind string, run, lines int) (args []string, _ error) {
	name := fmt.Sprint(kind, run)
	f, err := os.OpenFile(t.files+name, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o666)
	if err != nil {
		return nil, err
	}
	_, err = io.Copy(f, someLines(lines))
	t.count += lines
	return []string{"append", t.path, "--producer", name, "--file", f.Name()}, errors.Join(err, f.Close())
}

func someLines(n int) io.Reader {
	return io.LimitReader(&randomLines{random: rand.NewChaCha8([32]byte{byte(n)})}, int64(n)*lineBytes)
}

// restart times a producer that has one new line to ship.
func restart(kind string) func(*shippedTopic, context.Context, int) (time.Duration, error) {
	return func(t *shippedTopic, ctx context.Context, run int) (time.Duration, error) {
		args, err := t.grow(kind, run, 1)
		if err != nil {
			return 0, err
		}
		took, err := t.expect(ctx, "", args...)
		return took, errors.Join(err, checkCount(ctx, t.client, t.path, t.count))
	}
}

func (t *shippedTopic) expect(ctx context.Context, want string, args ...string) (time.Duration, error) {
	start := time.Now()
	got, err := t.Run(ctx, args...)
	took := time.Since(start)
	if err == nil && string(got) != want {
		err = fmt.Errorf("gfs %q printed %.200q, not %.200q", args, got, want)
	}
	return took, err
}
