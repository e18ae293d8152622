package sized

import (
	"errors"
	"io"
	"testing"

	"github.com/gfskit/gfskit/gfs/gfstest"
)

func TestFileThatEndsBeforeItsKnownSizeIsAnError(t *testing.T) {
	t.Parallel()
	file, err := gfstest.Start(t, gfstest.Config{Chunkservers: 1}).Client().OpenOrCreate(t.Context(), "/q")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if _, err := io.ReadAll(&File{File: file, Size: 100}); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}
