package chaos

import (
	"context"
	"errors"
	"io/fs"
	"math/rand/v2"
	"path"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/rpc/rpctest"
)

// keepFreezing holds a producer until the segment that it writes to has rolled, and the next time until that has expired.
func (t *topic) keepFreezing(ctx context.Context, party string, random *rand.Rand) {
	for expiry := random.IntN(2) == 0; sleep(ctx, between(random, time.Second, 4*time.Second+t.keep)); expiry = !expiry {
		if expiry && t.keep > 0 {
			t.freeze(ctx, party, random, "expiry", func(_ *gfs.FileInfo, err error) bool { return errors.Is(err, fs.ErrNotExist) })
		} else {
			t.freeze(ctx, party, random, "a roll", func(info *gfs.FileInfo, err error) bool {
				return errors.Is(err, fs.ErrNotExist) || err == nil && info.Final()
			})
		}
	}
}

// freeze holds either the party's next request, which then arrives late, or the reply to it.
// Half the time the reply is then lost, so that the producer has to find out what became of its block.
func (t *topic) freeze(ctx context.Context, party string, random *rand.Rand, across string, passed func(*gfs.FileInfo, error) bool) {
	from, to := party, rpctest.Anyone
	if random.IntN(3) > 0 {
		from, to = to, from
	}
	defer t.network.Cut(from, to)()
	defer t.network.LoseReplies(party, 2*random.IntN(2))
	t.journal.printf("freezes %s across %s in %s, from %s to %s", party, across, t.path, from, to)
	defer t.journal.printf("thaws %s", party)

	// The limit is well within the producer's patience.
	ctx, cancel := context.WithTimeout(ctx, t.keep+patience/4)
	defer cancel()
	sleep(ctx, t.pause) // for its next batch
	dir, err := t.client.Stat(ctx, t.path)
	if err != nil {
		return
	}
	segment := path.Join(t.path, dir.Attributes()[gfs.OpenFileAttribute])
	for sleep(ctx, 250*time.Millisecond) {
		if passed(t.client.Stat(ctx, segment)) {
			t.journal.count("producers frozen across " + across)
			return
		}
	}
}
