package gfstest_test

import (
	"io/fs"
	"testing"

	"github.com/gfskit/gfskit/gfs/gfstest"
)

func testReadsSurviveALostServer(t *testing.T) {
	cluster := gfstest.Start(t, gfstest.Config{})
	client := cluster.Client()
	file, err := client.OpenOrCreate(t.Context(), "/notes")
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if _, err := file.Append(t.Context(), []byte("hello")); err != nil {
		t.Fatal(err)
	}

	cluster.StopChunkserver(0)
	if got, err := fs.ReadFile(client.FS(t.Context()), "notes"); string(got) != "hello" {
		t.Errorf("read %q, %v", got, err)
	}
}

func Example() {
	// Start needs a *testing.T. Name the function above Test..., and run it with go test.
}
