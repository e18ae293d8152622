package arrowipc

import (
	"bytes"
	"testing"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/ipc"
)

func TestDamageAnywhereIsAnErrorOrHarmless(t *testing.T) {
	batch := batchOf(arrayOf(t, lookup, `"a", "bb", "a"`), arrayOf(t, arrow.ListOf(int32s), `[1, 2], null, [3]`))
	file, refused := fileOf(t, []arrow.Record{batch, batch}, ipc.WithLZ4()), 0
	for i := range file {
		damaged := bytes.Clone(file)
		damaged[i] ^= 0x7f
		if _, err := readAll(damaged); err != nil { // a panic fails the test
			refused++
		}
	}
	if _, err := readAll(file); err != nil || refused < len(file)/3 {
		t.Errorf("%d of %d changes were refused; the sound file gives %v", refused, len(file), err)
	}
}
