package main

import (
	"context"
	"io/fs"
	"slices"
	"testing"

	"github.com/spf13/cobra"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
	"github.com/gfskit/gfskit/internal/timetext"
	"github.com/gfskit/gfskit/recordio"
)

func TestDurationsAreShownAsTheyAreTyped(t *testing.T) {
	for _, text := range []string{"1s", "1m30s", "16h48m", "1d", "7d", "1d12h", "400d1m"} {
		parsed, err := timetext.Duration(text)
		if shown := withDays(parsed); err != nil || shown != text {
			t.Errorf("%s is shown as %s (%v)", text, shown, err)
		}
	}
}

func TestAChangeKeepsUpWithSegmentsThatRollAndExpire(t *testing.T) {
	t.Parallel()
	for _, operand := range []string{"/t", "/t/*"} {
		ctx, client := t.Context(), gfstest.Start(t, gfstest.Config{Chunkservers: 1}).Client()
		must(t, recordio.CreateTopic(ctx, client, "/t", recordio.TopicConfig{}))
		cmd := new(cobra.Command)
		cmd.SetContext(ctx)
		// Each of the first three is followed by another between being listed and being changed, and the second expires.
		err := changeEach(cmd, client, []string{operand}, true, func(ctx context.Context, info *gfs.FileInfo, part topicPart) error {
			if part != segment {
				return nil
			}
			var meanwhile gfs.Transaction
			switch info.Name() {
			case "000000000000.seg", "000000000002.seg":
				meanwhile.Continue(info.Path())
			case "000000000001.seg":
				meanwhile.Continue(info.Path())
				meanwhile.Purge(info.Path())
			default:
				return client.Chmod(ctx, info.Path(), 0o600)
			}
			if err := client.Transact(ctx, &meanwhile); err != nil {
				t.Error(err)
			}
			return client.Chmod(ctx, info.Path(), 0o600)
		})
		must(t, err)
		var modes []fs.FileMode
		for info, err := range client.Glob(ctx, "/t/*.seg") {
			must(t, err)
			modes = append(modes, info.Mode())
		}
		if !slices.Equal(modes, []fs.FileMode{0o600, 0o600, 0o600}) {
			t.Errorf("%s left the modes %v", operand, modes)
		}
	}
}
