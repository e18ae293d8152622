package transfer

import (
	"bytes"
	"testing"
)

func TestSearchFindsARecordAcrossEverySeamOfItsWindows(t *testing.T) {
	content := make([]byte, 3*searchStep+100)
	for _, size := range []int{1, 7, searchStep + 1} {
		record := bytes.Repeat([]byte{1}, size)
		last := len(content) - size
		for _, at := range []int{0, searchStep - 1, searchStep, searchStep + 1, 2*searchStep - 1, 2 * searchStep, last} {
			copy(content[at:], record)
			got, found, err := search(bytes.NewReader(content), int64(len(content)), record)
			if !found || got != int64(at) || err != nil {
				t.Errorf("%d bytes at %d: got %d, %t, %v", size, at, got, found, err)
			}
			if _, found, err := search(bytes.NewReader(content), int64(at+size-1), record); found || err != nil {
				t.Errorf("%d bytes at %d, of which the last is past the end: got %t, %v", size, at, found, err)
			}
			clear(content)
		}
	}
}

func TestSearchDoesNotTakeAShortReadForAbsence(t *testing.T) {
	if _, found, err := search(bytes.NewReader(make([]byte, 10)), 20, []byte{1}); found || err == nil {
		t.Errorf("got %t, %v", found, err)
	}
}
