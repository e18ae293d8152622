package main

import (
	"bufio"
	"errors"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/gfstest"
)

func TestStatShowsFinalityAndAttributes(t *testing.T) {
	ctx, client := t.Context(), gfstest.Start(t, gfstest.Config{}).Client()
	w, err := client.Create(ctx, "/f")
	if err != nil {
		t.Fatal(err)
	}
	var tx gfs.Transaction
	tx.Commit(w)
	tx.MakeFinal("/f")
	tx.SetAttribute("/f", "b", "two\nlines")
	tx.SetAttribute("/f", "a", "1")
	if err := client.Transact(ctx, &tx); err != nil {
		t.Fatal(err)
	}
	file, err := stat(ctx, client, "/f")
	if err != nil {
		t.Fatal(err)
	}
	var printed strings.Builder
	out := &output{Writer: bufio.NewWriter(&printed)}
	file.print(out)
	if err := errors.Join(out.json(file), out.Flush()); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		"Final:       yes\nAttribute:   a=\"1\"\nAttribute:   b=\"two\\nlines\"\n",
		`"final": true`, `"attributes": {`, `"b": "two\nlines"`,
	} {
		if !strings.Contains(printed.String(), want) {
			t.Errorf("%s\nlacks %s", &printed, want)
		}
	}
}
