package recordio_test

import (
	"slices"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/recordio"
)

func TestFollowEndsAfterTheLastRecordOfAFinalFile(t *testing.T) {
	_, client := start(t)
	ctx, a := t.Context(), openAppender(t, client, "/q", recordio.AppenderConfig{})
	must(t, a.Add(ctx, []byte("first")))
	r, err := recordio.OpenReader(ctx, client, "/q", recordio.ReaderConfig{})
	must(t, err)
	defer r.Close()
	var got []string
	for record, err := range r.Follow() {
		must(t, err)
		if got = append(got, string(record.Data)); len(got) == 1 {
			must(t, a.Add(ctx, []byte("last")))
			must(t, a.Flush(ctx))
			var final gfs.Transaction
			final.MakeFinal("/q")
			must(t, client.Transact(ctx, &final))
		}
	}
	if !slices.Equal(got, []string{"first", "last"}) {
		t.Fatalf("got %q", got)
	}
}
