package main

import (
	"bufio"
	"context"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/testcluster"
)

var hotKeyStudy = study{"hot-key", studyHotKey}

const (
	hotKeyFactor = 5 // the input's size, over --size
	hotUser      = 0
	// bytesPerUser gives about 1,000,000 users at the default --size.
	bytesPerUser = 5000
	// With two tags for each user, a join meets several records of the hot key on both sides.
	tagsPerUser = 2
)

// A clickDigest is what a flow of internal/jobs/hotkey prints.
type clickDigest struct{ records, clicks, hashes uint64 }

func (d clickDigest) String() string { return fmt.Sprintf("%d\t%d\t%d", d.records, d.clicks, d.hashes) }

func studyHotKey(ctx context.Context, l *lab) (figures []figure, _ error) {
	program, err := l.buildJob(ctx, "benchmarks/internal/jobs/hotkey")
	if err != nil {
		return nil, err
	}
	t, err := l.singleCopyLab(ctx)
	if err != nil {
		return nil, err
	}
	size := hotKeyFactor * l.size
	users := uint64(size / bytesPerUser)
	var joined, grouped clickDigest
	err = errors.Join(
		store(ctx, t.client, "/tags.jsonl", func(w io.Writer) { writeTags(w, users) }),
		store(ctx, t.client, "/clicks.jsonl", func(w io.Writer) { joined, grouped = writeClicks(w, int(size), users) }))
	if err != nil {
		return nil, err
	}
	for _, work := range []struct {
		what string
		args []string
		want clickDigest
	}{
		{"`Join`, with the hot key on the left", []string{"--plan", "left", "--join", "tags=gfs:/tags.jsonl"}, joined},
		{"`Join`, with the hot key on the right", []string{"--plan", "right", "--join", "tags=gfs:/tags.jsonl"}, joined},
		{"`Group`, with ordered values", []string{"--plan", "group"}, grouped},
	} {
		cmd := testcluster.Command(ctx, l.path(""), program, append(work.args,
			"gfs:/clicks.jsonl", "--master", t.cluster.Master.Addr, "--task-memory", bytesize.Size(queryTaskMemory).String())...)
		stop, start := watchMemory(ctx, l.binary), time.Now()
		printed, err := testcluster.Output(cmd)
		took, memory := time.Since(start), stop()
		if err == nil {
			err = sameAnswer(string(printed), []string{work.want.String()})
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", work.what, err)
		}
		fmt.Fprintf(l.log, "hot-key: %s took %.3f s\n", work.what, took.Seconds())
		figures = append(figures,
			figure{what: fmt.Sprintf("%s: the time for %s, of which one key has half", work.what, size), unit: "s", values: []float64{took.Seconds()}},
			taskMemoryFigure(memory["task"]))
	}
	return figures, nil
}

func taskMemoryFigure(peak int64) figure {
	if peak == 0 {
		return figure{what: "No task's memory was seen"}
	}
	return figure{
		what: fmt.Sprintf("Peak memory of a task, with `--task-memory %s`", bytesize.Size(queryTaskMemory)),
		unit: "MiB", values: []float64{float64(peak) / bytesize.MiB}, limit: queryTaskMemory / bytesize.MiB,
	}
}

// store writes a file straight to the cluster. An error of the writer stays, and is returned at the end.
func store(ctx context.Context, client *gfs.Client, path string, write func(io.Writer)) error {
	file, err := client.Create(ctx, path)
	if err != nil {
		return err
	}
	w := bufio.NewWriterSize(file, bytesize.MiB)
	write(w)
	return errors.Join(w.Flush(), file.Close())
}

// tagOf is odd, so that a product with it loses no bit of a hash.
func tagOf(user, n uint64) uint64 { return 2*(user*tagsPerUser+n) + 1 }

func writeTags(w io.Writer, users uint64) {
	for user := range users {
		for n := range uint64(tagsPerUser) {
			fmt.Fprintf(w, `{"user":%d,"tag":%d}`+"\n", user, tagOf(user, n))
		}
	}
}

// writeClicks writes lines of about 110 bytes, of which the hot user has half. Their times are in no
// order, and their pages are random, so that a shuffle can neither skip its sort nor compress them much.
func writeClicks(w io.Writer, size int, users uint64) (joined, grouped clickDigest) {
	source := rand.NewChaCha8([32]byte{})
	random, seen := rand.New(source), make([]bool, users)
	var noise [51]byte
	var page []byte
	for hot, others := 0, 0; hot+others < size; {
		user, bytes := uint64(hotUser), &hot
		if hot > others {
			user, bytes = 1+random.Uint64N(users-1), &others
		}
		_, _ = source.Read(noise[:]) // it never fails
		page = base64.URLEncoding.AppendEncode(page[:0], noise[:])
		at := 1_770_000_000_000 + random.Uint64N(1e10)
		n, err := fmt.Fprintf(w, `{"user":%d,"time":%d,"page":"%s"}`+"\n", user, at, page)
		if err != nil {
			break
		}
		*bytes += n

		hash := xxhash.Sum64(page) ^ at
		for n := range uint64(tagsPerUser) {
			joined = clickDigest{joined.records + 1, joined.clicks + 1, joined.hashes + hash*tagOf(user, n)}
		}
		grouped.clicks, grouped.hashes = grouped.clicks+1, grouped.hashes+hash
		if !seen[user] {
			seen[user] = true
			grouped.records++
		}
	}
	return joined, grouped
}
