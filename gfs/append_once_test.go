package gfs_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
)

func appendOnce(t testing.TB, f *gfs.File, record []byte) int64 {
	t.Helper()
	offset, err := f.AppendOnce(t.Context(), record, nil)
	must(t, err)
	return offset
}

// wantCertain wants an error that says that the record is not in the file.
func wantCertain(t testing.TB, err, want error) {
	t.Helper()
	wantError(t, err, want)
	if errors.Is(err, gfs.ErrUnknownOutcome) {
		t.Fatalf("the outcome is certain, but the error is %v", err)
	}
}

func wantOnceAt(t testing.TB, content, record []byte, offset int64) {
	t.Helper()
	if copies, at := bytes.Count(content, record), bytes.Index(content, record); copies != 1 || int64(at) != offset {
		t.Fatalf("a record that was acknowledged at %d has %d copies, the first at %d", offset, copies, at)
	}
}

func makeFinal(t testing.TB, c *gfs.Client, path string) {
	t.Helper()
	var tx gfs.Transaction
	tx.MakeFinal(path)
	must(t, c.Transact(t.Context(), &tx))
}

// doubt is an append that has been stored, and whose answer was lost.
type doubt struct {
	*cluster
	t      *testing.T
	path   string
	writer *gfs.File
	other  *gfs.File // the same file, of a client without faults
	cancel func()
}

func TestAppendOnceSettlesALostAnswerWhateverHappensMeanwhile(t *testing.T) {
	c := start(t, master.Config{}, 3)
	for _, test := range []struct {
		name      string
		meanwhile func(doubt)
		unknown   error // the cause, if the doubt cannot be settled
	}{
		{"nothing", func(doubt) {}, nil},
		{"others fill the chunk", func(d doubt) {
			for i := range uint64(5) {
				appendOnce(d.t, d.other, noise(10+i, mib/4))
			}
		}, nil},
		{"another lease", func(d doubt) {
			must(d.t, failure(d.other.EndLeases(d.t.Context())))
			appendOnce(d.t, d.other, []byte("later"))
		}, nil},
		{"final", func(d doubt) { makeFinal(d.t, d.Client, d.path) }, nil},
		{"trash", func(d doubt) { must(d.t, d.Remove(d.t.Context(), d.path)) }, nil},
		{"a copy for a snapshot", func(d doubt) {
			must(d.t, d.Snapshot(d.t.Context(), d.path, d.path+".copy"))
			appendOnce(d.t, d.other, []byte("to the file"))
			appendOnce(d.t, open(d.t, d.Client, d.path+".copy"), []byte("to the snapshot, which is longer"))
		}, nil},
		{"a new master", func(d doubt) {
			d.Master.Stop()
			d.Master.Start()
		}, nil},
		{"purge", func(d doubt) { must(d.t, d.Purge(d.t.Context(), d.path)) }, fs.ErrNotExist},
		{"cancel", func(d doubt) { d.cancel() }, context.Canceled},
		{"close", func(d doubt) { must(d.t, d.writer.Close()) }, fs.ErrClosed},
	} {
		t.Run(test.name, func(t *testing.T) {
			var link rpctest.Link
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			path, first, record := "/"+test.name, noise(1, 100), noise(2, 1000)
			d := doubt{c, t, path, open(t, c.Connect(gfs.Config{Dial: link.Dial}), path), open(t, c.Client, path), cancel}
			appendOnce(t, d.writer, first)

			link.Block(c.Master.Listen) // so the doubt lasts until Heal
			link.LoseReply()
			var offset int64
			done := make(chan error, 1)
			go func() {
				var err error
				offset, err = d.writer.AppendOnce(ctx, record, nil)
				done <- err
			}()
			must(t, failure(d.other.Wait(t.Context(), int64(len(first)))))
			eventually(t, "the answer is lost", func() bool { return !link.Losing() })
			test.meanwhile(d)
			link.Heal()

			err := <-done
			if test.unknown != nil {
				wantError(t, err, gfs.ErrUnknownOutcome)
				wantError(t, err, test.unknown)
				return
			}
			must(t, err)
			var content bytes.Buffer
			must(t, failure(d.other.WriteTo(&content)))
			wantOnceAt(t, content.Bytes(), record, offset)
		})
	}
}

func TestAnAttemptThatArrivesAfterItsRetryIsNotStored(t *testing.T) {
	c := start(t, master.Config{}, 3)
	conns := make(chan *lateConn, 100)
	f := open(t, c.Connect(gfs.Config{Dial: func(ctx context.Context, addr string) (net.Conn, error) {
		raw, err := rpc.DialTCP(ctx, addr)
		if err != nil || addr == c.Master.Listen {
			return raw, err
		}
		context.AfterFunc(t.Context(), func() { raw.Close() })
		conn := &lateConn{Conn: raw}
		conns <- conn
		return conn, nil
	}}), "/f")
	appendOnce(t, f, []byte("one "))
	toPrimary := <-conns
	toPrimary.hold()
	done := make(chan error, 1)
	go func() { done <- failure(f.AppendOnce(t.Context(), []byte("two "), nil)) }()
	eventually(t, "the attempt is on its way", func() bool {
		toPrimary.mu.Lock()
		defer toPrimary.mu.Unlock()
		return bytes.Contains(toPrimary.held, []byte("two "))
	})
	must(t, toPrimary.Close())
	must(t, <-done)
	toPrimary.deliver()
	appendOnce(t, f, []byte("three"))
	makeFinal(t, c.Client, "/f")
	wantFile(t, c.Client, "/f", []byte("one two three"))
}

// countingConn counts the bytes that it receives.
type countingConn struct {
	net.Conn
	received *atomic.Int64
}

func (c countingConn) Read(p []byte) (int, error) {
	n, err := c.Conn.Read(p)
	c.received.Add(int64(n))
	return n, err
}

func TestWritersWhoseLeaseHasEndedReadNothing(t *testing.T) {
	c := start(t, master.Config{}, 3)
	var received atomic.Int64
	f := open(t, c.Connect(gfs.Config{Dial: func(ctx context.Context, addr string) (net.Conn, error) {
		conn, err := rpc.DialTCP(ctx, addr)
		return countingConn{conn, &received}, err
	}}), "/f")
	other := open(t, c.Client, "/f")
	records := [][]byte{noise(1, 10), noise(2, 70*kib), noise(3, 10), noise(4, 70*kib)} // inline and pushed
	appendAll := func(round byte) []error {
		errs := make([]error, len(records))
		var writers sync.WaitGroup
		for i, record := range records {
			writers.Go(func() { errs[i] = failure(f.AppendOnce(t.Context(), append(slices.Clip(record), round), nil)) })
		}
		writers.Wait()
		return errs
	}
	appendOnce(t, f, []byte("first"))
	appendOnce(t, other, noise(5, 200*kib)) // which a look would have to read
	must(t, failure(other.EndLeases(t.Context())))
	must(t, errors.Join(appendAll(1)...))

	appendOnce(t, other, noise(6, 200*kib))
	makeFinal(t, c.Client, "/f")
	for _, err := range appendAll(2) {
		wantCertain(t, err, gfs.ErrFinal)
	}
	if received.Load() > 100*kib {
		t.Errorf("the writers received %d bytes", received.Load())
	}
	content := get(t, c.Client, "/f")
	for i, record := range records {
		if copies := bytes.Count(content, record); copies != 1 {
			t.Errorf("record %d has %d copies", i, copies)
		}
	}
}

func TestAppendOnceIsCertainOfWhatItNeverSent(t *testing.T) {
	c, ctx := start(t, master.Config{}, 3), t.Context()
	f := open(t, c.Client, "/d/f")
	wantCertain(t, failure(f.AppendOnce(ctx, nil, nil)), fs.ErrInvalid)
	wantCertain(t, failure(f.AppendOnce(ctx, make([]byte, mib/4+1), nil)), gfs.ErrTooLarge)

	must(t, c.SetByteQuota(ctx, "/d", 100))
	appendOnce(t, f, []byte("fits"))
	wantCertain(t, failure(f.AppendOnce(ctx, noise(1, 200), nil)), gfs.ErrQuota)

	cancelled, cancel := context.WithCancel(ctx)
	cancel()
	wantCertain(t, failure(f.AppendOnce(cancelled, []byte("cancelled"), nil)), context.Canceled)

	var link rpctest.Link
	for _, server := range c.Chunkservers {
		link.Block(server.Listen)
	}
	cutOff := open(t, c.Connect(gfs.Config{Dial: link.Dial, Timeout: 200 * time.Millisecond}), "/d/f")
	wantCertain(t, failure(cutOff.AppendOnce(ctx, []byte("cut off"), nil)), gfs.ErrUnavailable)
	wantFile(t, c.Client, "/d/f", []byte("fits"))

	must(t, c.Purge(ctx, "/d/f"))
	wantCertain(t, failure(f.AppendOnce(ctx, []byte("purged"), nil)), fs.ErrNotExist)
	must(t, f.Close())
	wantCertain(t, failure(f.AppendOnce(ctx, []byte("closed"), nil)), fs.ErrClosed)
}

// The writers give up at random moments, so that some race with the sending of their records.
func TestOnlyAnUnknownOutcomeLeavesARecordInTheFile(t *testing.T) {
	c := start(t, master.Config{}, 3)
	f := open(t, c.Client, "/f")
	appendOnce(t, f, []byte("first"))
	record := func(i int) []byte { return noise(uint64(i), 16+i%10/9*70*kib) }
	errs := make([]error, 400)
	var writers sync.WaitGroup
	for writer := range 4 {
		writers.Go(func() {
			random := rand.New(rand.NewPCG(uint64(writer), 0))
			for i := writer; i < len(errs); i += 4 {
				ctx, cancel := context.WithTimeout(t.Context(), time.Microsecond<<random.IntN(14))
				errs[i] = failure(f.AppendOnce(ctx, record(i), nil))
				cancel()
			}
		})
	}
	writers.Wait()
	appendOnce(t, f, []byte("last"))
	makeFinal(t, c.Client, "/f")
	content := get(t, c.Client, "/f")
	for i, err := range errs {
		copies := bytes.Count(content, record(i)[:16])
		if copies > 1 || !errors.Is(err, gfs.ErrUnknownOutcome) && (copies == 1) != (err == nil) {
			t.Errorf("record %d has %d copies after the error %v", i, copies, err)
		}
	}
}

// stored is where a record of a series was acknowledged.
type stored struct {
	record []byte
	path   string
	offset int64
}

// produceOnce appends to a series until stop is set, and continues it when the open file has two chunks.
func produceOnce(ctx context.Context, c *gfs.Client, writer int, stop *atomic.Bool, acknowledge func(stored)) error {
	errLong := errors.New("the file is long enough")
	check := func(_ context.Context, chunkStart int64) error {
		if chunkStart >= 2*mib {
			return errLong
		}
		return nil
	}
	for n, number := 0, 0; !stop.Load(); number++ {
		path := fmt.Sprintf("/log/%03d", number)
		f, err := c.Open(ctx, path)
		if err != nil {
			return err
		}
		for err == nil && !stop.Load() {
			s := stored{record: noise(uint64(n<<4|writer), []int{16, 3 * kib, 70 * kib}[n%3]), path: path}
			if s.offset, err = f.AppendOnce(ctx, s.record, check); err == nil {
				acknowledge(s)
				n++
			}
		}
		f.Close()
		if errors.Is(err, errLong) {
			err = continueSeries(ctx, c, path)
		}
		if errors.Is(err, gfs.ErrUnknownOutcome) || err != nil && !errors.Is(err, gfs.ErrFinal) && !errors.Is(err, gfs.ErrCondition) {
			return err
		}
	}
	return nil
}

func TestRacingWritersStoreEachRecordOnceThroughFaultsAndRolls(t *testing.T) {
	c := start(t, master.Config{}, 4)
	startSeries(t, c.Client, "/log/000")
	var (
		mu      sync.Mutex
		records []stored
		stop    atomic.Bool
		writers sync.WaitGroup
		links   [3]rpctest.Link
	)
	defer writers.Wait()
	defer stop.Store(true)
	for writer := range 2 * len(links) {
		client := c.Connect(gfs.Config{Dial: links[writer/2].Dial})
		writers.Go(func() {
			err := produceOnce(t.Context(), client, writer, &stop, func(s stored) {
				mu.Lock()
				defer mu.Unlock()
				records = append(records, s)
			})
			if err != nil {
				t.Error(err)
			}
		})
	}
	count := func() int {
		mu.Lock()
		defer mu.Unlock()
		return len(records)
	}
	more := func() {
		for i := range links {
			links[i].LoseReply()
		}
		goal := count() + 20
		eventually(t, "more records are stored", func() bool { return count() >= goal })
	}
	// Each is a primary or a secondary of some lease.
	for _, victim := range c.Chunkservers {
		more()
		victim.Stop()
		more()
		victim.Start()
	}
	c.Master.Stop()
	c.Master.Start()
	more()
	stop.Store(true)
	writers.Wait()

	// With each record blanked out where it was acknowledged, only padding may be left.
	files := map[string][]byte{}
	for _, path := range paths(t, c.List(t.Context(), "/log")) {
		files[path] = get(t, c.Client, path)
	}
	for _, s := range records {
		place := files[s.path][s.offset:][:len(s.record)]
		wantBytes(t, place, s.record)
		clear(place)
	}
	for path, content := range files {
		if rest := bytes.TrimLeft(content, "\x00"); len(rest) > 0 {
			t.Errorf("%s has a record at byte %d that was not acknowledged there", path, len(content)-len(rest))
		}
	}
	if len(files) < 2 {
		t.Errorf("%d records made no roll", len(records))
	}
}
