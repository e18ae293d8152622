package topic

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/internal/rpc"
)

func TestBriefOwnersInARowCannotHoldAContenderOff(t *testing.T) {
	client := gfstest.Start(t, gfstest.Config{Chunkservers: 1}).Client()
	ctx, cancel := context.WithTimeout(t.Context(), 10*patience)
	defer cancel()
	if err := Create(ctx, client, "/t", Settings{}); err != nil {
		t.Fatal(err)
	}
	topic, err := Open(ctx, client, "/t")
	if err != nil {
		t.Fatal(err)
	}
	brief, err := topic.Clone().take(ctx, [16]byte{1}, "p", true, Place{})
	if err != nil {
		t.Fatal(err)
	}
	deposed := make(chan error)
	go func() {
		var err error
		for err == nil && rpc.Sleep(ctx, 200*time.Millisecond) {
			before := brief.Owner
			brief.Owner = newOwner()
			err = brief.entry.save(ctx, before, brief.NameState)
		}
		deposed <- err
	}()
	_, err = topic.take(ctx, [16]byte{1}, "p", false, Place{})
	if lost := <-deposed; err != nil || !errors.Is(lost, ErrTakenOver) {
		t.Errorf("the contender got %v, and the brief owners %v", err, lost)
	}
}
