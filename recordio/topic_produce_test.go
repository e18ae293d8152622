package recordio_test

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
	"github.com/gfskit/gfskit/recordio"
)

func batchOf(records ...string) (batch [][]byte) {
	for _, record := range records {
		batch = append(batch, []byte(record))
	}
	return batch
}

func TestLostRepliesAndRollsLeaveATopicNoDuplicate(t *testing.T) {
	cluster, client := start(t)
	must(t, recordio.CreateTopic(t.Context(), client, "/t", recordio.TopicConfig{SegmentBytes: mib}))
	var wg sync.WaitGroup
	want := map[string][]string{}
	for _, name := range []string{"", "named"} {
		var link rpctest.Link
		a := openAppender(t, connect(t, cluster, gfs.Config{Dial: link.Dial}), "/t", recordio.AppenderConfig{Producer: name})
		id := a.Next().Producer.String()
		records := numbered(name, 30, 70_000)
		want[id] = records
		wg.Go(func() {
			for i, record := range records {
				if i%2 == 1 && !link.Losing() {
					link.LoseReply()
				}
				if _, err := a.Append(t.Context(), []byte(record)); err != nil {
					break
				}
			}
			if err := a.Close(); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	got := map[string][]string{}
	for record, err := range openReader(t, client, "/t", recordio.ReaderConfig{}).All() {
		must(t, err) // a duplicate is an error
		got[record.ID.Producer.String()] = append(got[record.ID.Producer.String()], string(record.Data))
	}
	for id := range want {
		if !slices.Equal(got[id], want[id]) {
			t.Errorf("producer %s has %d records", id, len(got[id]))
		}
	}
}

func TestReplayIsComparedWhereverItStartsAndEnds(t *testing.T) {
	_, client := startTopic(t, recordio.TopicConfig{SegmentBytes: 3 * mib})
	records := numbered("r", 200, 20_000)
	named, other := openAppender(t, client, "/t", recordio.AppenderConfig{Producer: "p"}), openAppender(t, client, "/t", recordio.AppenderConfig{})
	for part := range slices.Chunk(records, 7) {
		must(t, errors.Join(named.AppendBatch(t.Context(), batchOf(part...), nil), other.AppendBatch(t.Context(), batchOf(part...), nil)))
	}
	must(t, errors.Join(named.Close(), other.Close()))

	random := rand.New(rand.NewPCG(3, 4))
	for round := range 10 {
		from := random.IntN(200) * min(round, 1)
		to := min(from+1+random.IntN(60), 200)
		cfg, input := recordio.AppenderConfig{Producer: "p", Start: uint64(from), BatchBytes: 50_000}, slices.Clone(records[from:to])
		a := openAppender(t, client, "/t", cfg)
		if err := addAll(t, a, input); err != nil || a.Acknowledged() != uint64(to) {
			t.Fatalf("records %d to %d again: %v, with %d acknowledged", from, to, err, a.Acknowledged())
		}
		input[random.IntN(len(input))] = "different"
		a = openAppender(t, client, "/t", cfg)
		if err := addAll(t, a, input); !errors.Is(err, recordio.ErrConflict) || a.Acknowledged() != uint64(from) {
			t.Fatalf("other records from %d to %d: %v, with %d acknowledged", from, to, err, a.Acknowledged())
		}
	}
	a := openAppender(t, client, "/t", recordio.AppenderConfig{Producer: "p"})
	for _, record := range records[:10] {
		_, err := a.Append(t.Context(), []byte(record))
		must(t, err)
	}
	if _, err := a.Append(t.Context(), []byte("different")); !errors.Is(err, recordio.ErrConflict) {
		t.Errorf("one record that differs: %v", err)
	}
	produce(t, client, recordio.AppenderConfig{Producer: "p"}, append(records, "new")...)
	if info := statTopic(t, client, "/t"); info.Records != 401 {
		t.Errorf("the topic has %d records", info.Records)
	}
}

func TestStartPastTheEndIsAGap(t *testing.T) {
	_, client := startTopic(t, hourly)
	for _, path := range []string{"/t", "/file"} {
		must(t, addAll(t, openAppender(t, client, path, recordio.AppenderConfig{Producer: "p"}), []string{"a", "b"}))
		_, err := recordio.OpenAppender(t.Context(), client, path, recordio.AppenderConfig{Producer: "p", Start: 3})
		if gap, ok := errors.AsType[*recordio.GapError](err); !ok || gap.Next != 2 {
			t.Errorf("%s: got %v", path, err)
		}
		must(t, addAll(t, openAppender(t, client, path, recordio.AppenderConfig{Producer: "p", Start: 1}), []string{"b", "c"}))
		must(t, addAll(t, openAppender(t, client, path, recordio.AppenderConfig{Producer: "p", Start: 3}), []string{"d"}))
		wantRecords(t, openReader(t, client, path, recordio.ReaderConfig{}), []string{"a", "b", "c", "d"})
	}
}

func TestNextOwnerGetsTheCountAndTheCheckpointAndFencesTheLast(t *testing.T) {
	_, client := startTopic(t, hourly)
	resume := recordio.AppenderConfig{Producer: "p", Resume: true}
	old := openAppender(t, client, "/t", resume)
	for round, between := range []func(*testing.T, *gfs.Client){func(*testing.T, *gfs.Client) {}, roll, expireAll} {
		checkpoint := fmt.Append(nil, "checkpoint ", round)
		must(t, old.AppendBatch(t.Context(), batchOf("a"), []byte("superseded")))
		must(t, old.AppendBatch(t.Context(), nil, checkpoint))
		must(t, old.AppendBatch(t.Context(), batchOf("b"), nil))
		between(t, client)
		next := openAppender(t, client, "/t", resume)
		if next.Next().Sequence != uint64(2*round+2) || !bytes.Equal(next.Checkpoint(), checkpoint) {
			t.Fatalf("round %d resumes at %v with %q", round, next.Next(), next.Checkpoint())
		}
		if err := addAll(t, old, []string{"from the old owner"}); !errors.Is(err, recordio.ErrTakenOver) {
			t.Fatalf("round %d: the old owner got %v", round, err)
		}
		old = next
	}
	must(t, old.Close())

	// All has expired. The running hash still vouches for the whole, and for the last batch.
	whole := []string{"a", "b", "a", "b", "a", "b"}
	produce(t, client, recordio.AppenderConfig{Producer: "p", Start: 5}, "b")
	if err := addAll(t, openAppender(t, client, "/t", recordio.AppenderConfig{Producer: "p"}), whole[:2]); !errors.Is(err, recordio.ErrConflict) || !strings.Contains(err.Error(), "expired") {
		t.Errorf("a part that cannot be compared: %v", err)
	}
	produce(t, client, recordio.AppenderConfig{Producer: "p"}, append(whole, "c")...)
	wantRecords(t, openReader(t, client, "/t", recordio.ReaderConfig{}), []string{"c"})
}

func TestRivalsForANameNeverDoubleOrSkipANumber(t *testing.T) {
	_, client := startTopic(t, recordio.TopicConfig{SegmentBytes: mib})
	const total = 150
	padding := numbered("", 1, 30_000)[0]
	var wg sync.WaitGroup
	for rival := range 3 {
		wg.Go(func() {
			for next := uint64(0); next < total; {
				a, err := recordio.OpenAppender(t.Context(), client, "/t", recordio.AppenderConfig{Producer: "p", Resume: true, Brief: rival == 0})
				if err == nil {
					for range 5 {
						if next = a.Next().Sequence; next < total {
							_, _ = a.Append(t.Context(), fmt.Append(nil, next, padding)) // Close has the error
						}
					}
					err = a.Close()
				}
				if err != nil && !errors.Is(err, recordio.ErrTakenOver) {
					t.Error(err)
					return
				}
			}
		})
	}
	wg.Wait()
	var want []string
	for i := range total {
		want = append(want, fmt.Sprint(i, padding))
	}
	wantRecords(t, openReader(t, client, "/t", recordio.ReaderConfig{}), want)
}

// unanswered starts an append that is stored, but whose producer hears nothing until heal is called.
func unanswered(t *testing.T, cluster *gfstest.Cluster, cfg recordio.AppenderConfig) (a *recordio.Appender, heal func()) {
	var network rpctest.Network
	a = openAppender(t, connect(t, cluster, gfs.Config{Dial: network.Dialer("producer")}), "/t", cfg)
	_, err := a.Append(t.Context(), []byte("answered"))
	must(t, err)
	mend := network.Cut(rpctest.Anyone, "producer")
	must(t, a.Add(t.Context(), []byte("unanswered")))
	eventually(t, "it is stored", func() bool { return statTopic(t, cluster.Client(), "/t").Records == 2 })
	return a, func() {
		network.LoseReplies("producer", 1)
		mend()
	}
}

func TestOnlyANamedProducerLearnsTheOutcomeAfterExpiry(t *testing.T) {
	for _, name := range []string{"", "named"} {
		t.Run(name, func(t *testing.T) {
			cluster, client := startTopic(t, hourly)
			a, heal := unanswered(t, cluster, recordio.AppenderConfig{Producer: name, Brief: true})
			expireAll(t, client)
			heal()
			err := addAll(t, a, []string{"later"})
			if name == "" {
				if !errors.Is(err, gfs.ErrUnknownOutcome) || a.Acknowledged() != 1 {
					t.Errorf("got %v after %d records", err, a.Acknowledged())
				}
				return
			}
			must(t, err)
			wantRecords(t, openReader(t, client, "/t", recordio.ReaderConfig{}), []string{"later"})
		})
	}
}

func TestProducerThatGivesUpInDoubtLeavesItsNameToBeFenced(t *testing.T) {
	cluster, client := startTopic(t, hourly)
	var network rpctest.Network
	ctx, cancel := context.WithCancel(t.Context())
	a, err := recordio.OpenAppender(ctx, connect(t, cluster, gfs.Config{Dial: network.Dialer("producer")}), "/t", recordio.AppenderConfig{Producer: "p"})
	must(t, err)
	_, err = a.Append(ctx, []byte("answered"))
	status, statusErr := client.Status(ctx)
	must(t, errors.Join(err, statusErr))
	defer network.Cut(status.Chunkservers[0].Address, "producer")()
	must(t, a.Add(ctx, []byte("unanswered")))
	eventually(t, "it is stored", func() bool { return statTopic(t, client, "/t").Records == 2 })
	if cancel(); !errors.Is(a.Close(), gfs.ErrUnknownOutcome) {
		t.Errorf("got %v", a.Close())
	}
	produce(t, client, recordio.AppenderConfig{Producer: "p"}, "answered", "unanswered", "new")
	wantRecords(t, openReader(t, client, "/t", recordio.ReaderConfig{}), []string{"answered", "unanswered", "new"})
}

func TestResumeInAFileLetsNoBlockTurnUpLater(t *testing.T) {
	cluster, client := start(t)
	var link rpctest.Link
	ctx, named := t.Context(), recordio.AppenderConfig{Producer: "p"}
	old, err := connect(t, cluster, gfs.Config{Dial: link.Dial, Timeout: time.Second}).OpenOrCreate(ctx, "/q")
	must(t, err)
	defer old.Close()
	must(t, addAll(t, openAppender(t, client, "/q", named), []string{"a"}))
	// A snapshot has the same producers, so it yields the block that a crashed one was sending.
	must(t, client.Snapshot(ctx, "/q", "/copy"))
	must(t, addAll(t, openAppender(t, client, "/copy", named), []string{"a", "late"}))
	late, err := fs.ReadFile(client.FS(ctx), "copy")
	must(t, err)
	_, err = old.Append(ctx, []byte{0}) // which gets it a lease
	must(t, err)
	link.Block(cluster.MasterAddr())

	named.Resume = true
	next := openAppender(t, client, "/q", named)
	if _, err := old.Append(ctx, late); err == nil {
		t.Error("a block got in under the old lease")
	}
	must(t, addAll(t, next, []string{"b"}))
	wantRecords(t, openReader(t, client, "/q", recordio.ReaderConfig{}), []string{"a", "b"})
}

func TestLimitsOfATopicNameTheirCauseAndHarmNothing(t *testing.T) {
	_, client := startTopic(t, recordio.TopicConfig{SegmentBytes: mib})
	ctx := t.Context()
	a, unnamed := openAppender(t, client, "/t", recordio.AppenderConfig{Producer: strings.Repeat("<", 255)}), openAppender(t, client, "/t", recordio.AppenderConfig{})
	noise := []byte(numbered("", 1, mib)[0])
	_, nameErr := recordio.OpenAppender(ctx, client, "/t", recordio.AppenderConfig{Producer: strings.Repeat("n", 256)})
	for i, c := range []struct{ got, want error }{
		{a.Add(ctx, noise[:a.MaxRecordSize()+1]), gfs.ErrTooLarge},
		{a.AppendBatch(ctx, [][]byte{noise[:a.MaxBatchSize()-7], nil}, nil), gfs.ErrTooLarge},
		{a.AppendBatch(ctx, nil, noise[:recordio.MaxCheckpointBytes+1]), gfs.ErrTooLarge},
		{unnamed.AppendBatch(ctx, nil, []byte{}), fs.ErrInvalid},
		{nameErr, fs.ErrInvalid},
		{a.Add(ctx, noise[:a.MaxRecordSize()]), nil},
		{a.AppendBatch(ctx, [][]byte{noise[:a.MaxBatchSize()-4]}, noise[mib/2:][:recordio.MaxCheckpointBytes]), nil},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("case %d: got %v, want %v", i, c.got, c.want)
		}
	}
	must(t, errors.Join(unnamed.Close(), client.SetByteQuota(ctx, "/t", 2*mib)))
	if err := addAll(t, a, numbered("r", 40, 100_000)); !errors.Is(err, gfs.ErrQuota) {
		t.Errorf("under a quota: %v", err)
	}
	next := openAppender(t, client, "/t", recordio.AppenderConfig{Producer: strings.Repeat("<", 255), Resume: true})
	if held := statTopic(t, client, "/t").Records; a.Acknowledged() != uint64(held) || next.Next().Sequence != uint64(held) || len(next.Checkpoint()) != recordio.MaxCheckpointBytes {
		t.Errorf("%d records were acknowledged, %d are held, and the name resumes at %v", a.Acknowledged(), held, next.Next())
	}
	must(t, next.Close())
}
