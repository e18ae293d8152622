package gateway

import "testing"

// A watchedAppender only closes.
type watchedAppender struct {
	appender
	closing func()
}

func (w watchedAppender) Close() error {
	w.closing()
	return nil
}

func TestClosingAnAppenderHoldsUpNoOtherRequest(t *testing.T) {
	var all appenders
	closed := 0
	open := func(path string) *sharedAppender {
		fresh := &sharedAppender{key: appenderKey{path: path}, appender: watchedAppender{closing: func() {
			closed++
			if !all.mu.TryLock() {
				t.Errorf("%s is closed under the lock that every request needs", path)
				return
			}
			all.mu.Unlock()
		}}}
		return all.find(fresh.key, target{}, fresh)
	}
	all.release(open("/dropped"), false)
	all.release(open("/kept"), true)
	busy := open("/busy")
	all.closeAll()
	if closed != 2 {
		t.Errorf("%d appenders are closed, want the two that nobody uses", closed)
	}
	all.release(busy, true)
	if closed != 3 {
		t.Errorf("%d appenders are closed, want all three", closed)
	}
}
