package ram

import (
	"log/slog"
	"runtime"
	"runtime/debug"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/internal/bytesize"
)

func TestTheFigureGivesWayToWhatIsInUse(t *testing.T) {
	const figure, held = 96 * bytesize.MiB, 128 * bytesize.MiB
	await := func(what string, holds func(limit int64) bool) {
		t.Helper()
		runtime.GC()
		for deadline := time.Now().Add(time.Minute); !holds(debug.SetMemoryLimit(-1)); time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatal("timed out waiting until", what)
			}
		}
	}
	atFigure := func(limit int64) bool { return limit == figure-programBytes }
	var log strings.Builder
	before := debug.SetMemoryLimit(-1)
	stop := Limit(figure, slog.New(slog.NewTextHandler(&log, nil)))
	await("the limit is set", atFigure)
	ballast := make([]byte, held)
	await("it gives way", func(limit int64) bool { return limit > held && limit < 2*held })
	runtime.KeepAlive(ballast)
	await("it comes back", atFigure)
	stop()
	if after := debug.SetMemoryLimit(-1); after != before || strings.Count(log.String(), "needs more memory") != 1 {
		t.Errorf("it left a limit of %d, and logged %q", after, log.String())
	}
}
