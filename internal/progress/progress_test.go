package progress

import (
	"bytes"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
)

func TestOnlyMessagesReachAnOutputThatIsNoTerminal(t *testing.T) {
	var out, copied bytes.Buffer
	display := New(&out)
	bar := display.Bytes("file", 4)
	if _, err := io.Copy(bar.Writer(&copied), bar.Reader(strings.NewReader("data"))); err != nil {
		t.Fatal(err)
	}
	display.Count("maps", 2).Set(1, 2)
	fmt.Fprintln(display, "a warning")
	display.Close()
	if out.String() != "a warning\n" || copied.String() != "data" {
		t.Errorf("printed %q and copied %q", &out, &copied)
	}
}

func TestDescribeTransfer(t *testing.T) {
	const mib = 1 << 20
	for _, tc := range []struct {
		done, total int64
		want        string
	}{
		{20 * mib, 80 * mib, "20 MiB / 80 MiB  10 MiB/s  6s left"},
		{20 * mib, 0, "20 MiB  10 MiB/s"},
		{0, 80 * mib, "0 B  0 B/s"},
	} {
		if got := describeTransfer(tc.done, tc.total, 2*time.Second); got != tc.want {
			t.Errorf("%d of %d: got %q, want %q", tc.done, tc.total, got, tc.want)
		}
	}
}

func TestShortenKeepsTheEndOfALabel(t *testing.T) {
	if got, want := shorten("/a/long/way/down/the/tree/años.txt"), "…/down/the/tree/años.txt"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
