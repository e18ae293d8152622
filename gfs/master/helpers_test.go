package master_test

import (
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !holds(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("timed out waiting until", what)
		}
	}
}

func statusOf(t *testing.T, client *gfs.Client) *gfs.Status {
	t.Helper()
	status, err := client.Status(t.Context())
	must(t, err)
	return status
}
