package destination

import (
	"context"
	"path"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
	"github.com/gfskit/gfskit/recordio"
)

// CheckTopics refuses an output that would replace a topic or lie in one. Unlike an
// earlier output, a topic has producers and consumers, and no job can make it again.
func CheckTopics(ctx context.Context, client *gfs.Client, output string) error {
	if strings.HasPrefix(output, layout.Jobs+"/") { // a result that the client copies out
		return nil
	}
	nearest, err := Nearest(ctx, client, output)
	if err != nil {
		return err
	}
	for at := nearest; at.Path() != "/"; {
		if recordio.IsTopic(at) {
			return fault.Errorf(fault.Invalid, "gfs:%s is a topic, which only its producers write to; choose another directory", at.Path())
		}
		at, err = Nearest(ctx, client, path.Dir(at.Path()))
		if err != nil {
			return err
		}
	}
	if nearest.Path() != output {
		return nil
	}
	topics, err := recordio.ListTopics(ctx, client)
	for _, topic := range topics {
		if strings.HasPrefix(topic, output+"/") {
			return fault.Errorf(fault.Invalid, "it holds the topic gfs:%s, which a job does not replace; move or remove that first", topic)
		}
	}
	return err
}
