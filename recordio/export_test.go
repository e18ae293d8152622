package recordio

import (
	"context"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio/internal/topic"
)

// Upkeep does what the keeper would do at another time.
func Upkeep(ctx context.Context, client *gfs.Client, path string, now time.Time) error {
	t, err := topic.Open(ctx, client, path)
	if err != nil {
		return err
	}
	return new(topic.Upkeep).Run(ctx, t, now)
}

// Visitor returns the keeper's visit to a topic, which at first has the given time for its work.
func Visitor(client *gfs.Client, path string, timeout time.Duration) func(context.Context) error {
	one := &kept{timeout: timeout}
	return func(ctx context.Context) error {
		t, err := topic.Open(ctx, client, path)
		if err != nil {
			return err
		}
		return one.visit(ctx, t)
	}
}
