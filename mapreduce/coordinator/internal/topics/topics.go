// Package topics is what the leading master's process does for topics: it rolls
// and expires them, and reports their figures. The master itself knows nothing of them.
package topics

import (
	"context"
	"log/slog"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/observe"
	"github.com/gfskit/gfskit/recordio"
)

// Serve returns when ctx ends, which must be no later than the leadership. The client is a server's.
func Serve(ctx context.Context, client *gfs.Client, observer observe.Observer, logger *slog.Logger) {
	m := newMeter(ctx, clusterSource{client}, logger)
	defer observer.Measure(m.measure)()
	recordio.KeepTopics(ctx, client, logger)
}
