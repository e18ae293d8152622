package discover

import (
	"errors"
	"fmt"
	"testing"
)

func TestResolve(t *testing.T) {
	dir := t.TempDir()
	t.Setenv("GFS_DATA", dir)
	t.Setenv("GFS_MASTER", "")
	t.Setenv("GFS_CREDENTIALS", "")
	want := func(flag []string, masters, credentials string) {
		t.Helper()
		if got, err := Resolve(flag, ""); err != nil || fmt.Sprint(got.Masters) != masters || got.Credentials != credentials {
			t.Errorf("got %+v (%v), want %s with %q", got, err, masters, credentials)
		}
	}
	up, err := Announce(dir, Cluster{Master: "local:1", PID: 1})
	if err != nil {
		t.Fatal(err)
	}
	if _, err := Announce(dir, Cluster{Master: "local:2"}); err == nil {
		t.Error("two clusters were announced in one directory")
	}
	want(nil, "[local:1]", CredentialsFile(dir))
	want([]string{"local:1"}, "[local:1]", CredentialsFile(dir))
	t.Setenv("GFS_MASTER", "a:1, b:2")
	want(nil, "[a:1 b:2]", "") // the local secret does not go to others
	want([]string{"flag:3"}, "[flag:3]", "")
	if _, err := Resolve([]string{"no-port"}, ""); err == nil {
		t.Error("an address without a port was accepted")
	}

	t.Setenv("GFS_MASTER", "")
	up.Close()
	if _, err := Resolve(nil, ""); !errors.Is(err, ErrNoCluster) {
		t.Errorf("after the cluster has stopped: %v", err)
	}
}
