package gateway

import (
	"errors"
	"io/fs"
	"maps"
	"slices"
	"sync"
	"time"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/recordio"
	"github.com/gfskit/gfskit/recordio/gateway/internal/acting"
)

const (
	maxKept = 64
	// These two bound the buffers of an appender that is kept.
	maxKeptBatch     = 512 * bytesize.KiB
	sharedBlockBytes = bytesize.MiB

	keptIdle = time.Minute
	// topicLife is how long a change to the mode of a topic's segments can go unseen.
	topicLife = 2 * time.Second
)

// appenders keeps unnamed appenders between requests. That saves opening one for each,
// and gives a plain file, whose cursors grow with its producers, one for many requests.
type appenders struct {
	mu     sync.Mutex
	kept   map[appenderKey]*sharedAppender
	unused []*sharedAppender // for unlock to close
}

// appender is an [acting.Appender], in whose place a test can put a slow one.
type appender interface {
	AppendBatch(records [][]byte) error
	Done() <-chan struct{}
	Close() error
}

// An appenderKey has the caller's whole identity, since an appender acts with its groups and until it expires.
type appenderKey struct{ caller, path string }

func keyOf(caller auth.Identity, path string) (appenderKey, error) {
	identity, err := proto.Marshal(caller.Identity)
	return appenderKey{string(identity), path}, err
}

// A target is what a path led to. An open appender does not notice when any of this changes.
type target struct {
	id           uint64
	mode         fs.FileMode
	owner, group string
}

func targetOf(info *gfs.FileInfo) target {
	return target{info.ID(), info.Mode(), info.Owner(), info.Group()}
}

type sharedAppender struct {
	appender
	key    appenderKey
	target target
	opened time.Time
	idle   *time.Timer
	users  int // the requests that have it, and one more while it is kept
}

func (s *sharedAppender) serves(now target) bool {
	select {
	case <-s.Done():
		return false
	default:
		return s.target == now && (!now.mode.IsDir() || time.Since(s.opened) < topicLife)
	}
}

// acquire looks the path up for every request, so that records never go to a file that has been replaced.
func (a *appenders) acquire(session acting.Session, caller auth.Identity, path string) (*sharedAppender, error) {
	key, err := keyOf(caller, path)
	if err != nil {
		return nil, err
	}
	info, err := statOrCreate(session, path)
	if err != nil {
		return nil, err
	}
	now := targetOf(info)
	if shared := a.find(key, now, nil); shared != nil {
		return shared, nil
	}
	appender, err := session.OpenAppender(path, recordio.AppenderConfig{BatchBytes: sharedBlockBytes})
	if err != nil {
		return nil, err
	}
	fresh := &sharedAppender{appender: appender, key: key, target: now, opened: time.Now()}
	shared := a.find(key, now, fresh)
	if shared != fresh { // another request was quicker
		appender.Close()
	}
	return shared, nil
}

func statOrCreate(session acting.Session, path string) (*gfs.FileInfo, error) {
	info, err := session.Stat(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return info, err
	}
	appender, err := session.OpenAppender(path, recordio.AppenderConfig{})
	if err != nil {
		return nil, err
	}
	appender.Close()
	return session.Stat(path)
}

// find takes the kept appender if it still serves. Otherwise it keeps and takes fresh, which may be nil.
func (a *appenders) find(key appenderKey, now target, fresh *sharedAppender) *sharedAppender {
	a.mu.Lock()
	defer a.unlock()
	if kept := a.kept[key]; kept != nil {
		if kept.serves(now) {
			kept.users++
			kept.idle.Reset(keptIdle)
			return kept
		}
		a.forget(kept)
	}
	if fresh == nil {
		return nil
	}
	if len(a.kept) == maxKept {
		a.forget(slices.MinFunc(slices.Collect(maps.Values(a.kept)), func(x, y *sharedAppender) int { return x.opened.Compare(y.opened) }))
	}
	if a.kept == nil {
		a.kept = map[appenderKey]*sharedAppender{}
	}
	a.kept[key], fresh.users = fresh, 2
	fresh.idle = time.AfterFunc(keptIdle, func() {
		a.mu.Lock()
		defer a.unlock()
		a.forget(fresh)
	})
	return fresh
}

func (a *appenders) release(shared *sharedAppender, keep bool) {
	a.mu.Lock()
	defer a.unlock()
	if !keep {
		a.forget(shared)
	}
	a.leave(shared)
}

func (a *appenders) closeAll() {
	a.mu.Lock()
	defer a.unlock()
	for _, kept := range a.kept {
		a.forget(kept)
	}
}

// forget lets the requests that have an appender finish with it. The caller holds mu.
func (a *appenders) forget(shared *sharedAppender) {
	if a.kept[shared.key] == shared {
		delete(a.kept, shared.key)
		shared.idle.Stop()
		a.leave(shared)
	}
}

// leave ends one use. The caller holds mu.
func (a *appenders) leave(shared *sharedAppender) {
	shared.users--
	if shared.users == 0 {
		a.unused = append(a.unused, shared)
	}
}

// unlock closes the appenders that lost their last user meanwhile. That can take seconds, since one
// updates its topic's index, and other requests must not wait for it. Each user has had
// its own batch's result, so there is nothing to flush or report.
func (a *appenders) unlock() {
	unused := a.unused
	a.unused = nil
	a.mu.Unlock()
	for _, shared := range unused {
		shared.Close()
	}
}
