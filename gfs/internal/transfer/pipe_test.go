package transfer

import "testing"

func TestOnlyTheLastPieceOnAWireIsCutSmall(t *testing.T) {
	const kib, mib = 1 << 10, 1 << 20
	for _, test := range []struct {
		piece  int
		last   bool
		server string
		want   int
	}{
		{mib, true, "192.0.2.1:7700", 64 * kib},
		{mib, true, "store1:7700", 64 * kib},
		{64*kib + 1, true, "store1:7700", 64 * kib},
		{3*mib + 100, true, "store1:7700", 256 * kib},
		{256 * mib, true, "store1:7700", mib},
		{mib, false, "store1:7700", mib},
		{mib, true, "127.0.0.1:7700", mib},
		{mib, true, "[::1]:7700", mib},
	} {
		if got := frameSize(test.piece, test.last, test.server); got != test.want {
			t.Errorf("%+v: got %d", test, got)
		}
	}
}
