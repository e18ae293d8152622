package recordio

import (
	"errors"
	"io"
	"testing"

	"github.com/gfskit/gfskit/gfs/gfstest"
)

func TestFileThatEndsBeforeItsKnownSizeIsAnError(t *testing.T) {
	t.Parallel()
	file, err := gfstest.Start(t, gfstest.Config{}).Client().OpenOrCreate(t.Context(), "/q")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if err := newFileReader(file, "/q", 100, ReaderConfig{}).skim(); !errors.Is(err, io.ErrUnexpectedEOF) {
		t.Errorf("got %v", err)
	}
}
