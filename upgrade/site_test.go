//go:build upgrade

package upgrade

import (
	"bytes"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/testcluster"
)

const (
	chunkSize = 1 << 20
	// deadAfter is long enough that a busy machine does not make a released server seem dead.
	deadAfter = 5 * time.Second
	// patience is reached only by a cluster that is stuck.
	patience = 3 * time.Minute
)

var masterFlags = []string{"--chunk-size", fmt.Sprint(chunkSize), "--dead-after", deadAfter.String()}

// A site is a cluster as its users see it, whichever build serves it.
type site struct {
	t           *testing.T
	dir         string // holds the servers' directories and logs
	masters     []string
	credentials string
	start       time.Time
}

func newSite(t *testing.T) *site {
	dir, err := os.MkdirTemp("", "gfs-upgrade-") //nolint:usetesting // It must outlive a test that fails.
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log("the servers' directories and logs are in", dir)
		} else {
			os.RemoveAll(dir)
		}
	})
	return &site{t: t, dir: dir, start: time.Now()}
}

func (s *site) logf(format string, args ...any) {
	s.t.Helper()
	s.t.Logf("%5.1fs %s", time.Since(s.start).Seconds(), fmt.Sprintf(format, args...))
}

func (s *site) must(err error) {
	s.t.Helper()
	if err != nil {
		s.t.Fatal(err)
	}
}

// eventually waits for check to pass. It stops the test as soon as any other goroutine has failed it.
func (s *site) eventually(what string, check func() error) {
	s.t.Helper()
	for deadline := time.Now().Add(patience); !s.t.Failed(); time.Sleep(50 * time.Millisecond) {
		if err := check(); err == nil {
			return
		} else if time.Now().After(deadline) {
			s.t.Fatalf("gave up waiting until %s: %v", what, err)
		}
	}
	s.t.FailNow()
}

func (s *site) command(program string, args ...string) *exec.Cmd {
	cmd := testcluster.Command(s.t.Context(), s.dir, program, args...)
	cmd.Env = append(cmd.Env, "GFS_MASTER="+strings.Join(s.masters, ","), "GFS_CREDENTIALS="+s.credentials)
	return cmd
}

func (s *site) run(program string, args ...string) ([]byte, error) {
	return testcluster.Output(s.command(program, args...))
}

func (s *site) do(program string, args ...string) error {
	_, err := s.run(program, args...)
	return err
}

func (s *site) feed(stdin []byte, program string, args ...string) error {
	cmd := s.command(program, args...)
	cmd.Stdin = bytes.NewReader(stdin)
	_, err := testcluster.Output(cmd)
	return err
}

// expect fails unless a command prints exactly want.
func (s *site) expect(want []byte, program string, args ...string) error {
	got, err := s.run(program, args...)
	if err != nil || bytes.Equal(got, want) {
		return err
	}
	same := 0
	for same < min(len(got), len(want)) && got[same] == want[same] {
		same++
	}
	return fmt.Errorf("%s %q printed %d bytes, not %d; from byte %d it has %.80q, not %.80q", program, args, len(got), len(want), same, got[same:], want[same:])
}

// connect returns a client of this build, which lasts for the test.
func (s *site) connect() *gfs.Client {
	client, err := gfs.Connect(s.t.Context(), gfs.Config{Masters: s.masters, Credentials: s.credentials})
	s.must(err)
	s.t.Cleanup(func() { client.Close() })
	return client
}

// status is a part of what `gfs status --json` prints.
type status struct {
	Leader                         string
	Level                          int `json:"feature_level"`
	Safe                           bool
	Masters, Chunkservers, Workers []serverStatus
}

type serverStatus struct {
	Address, Version string
	Live             bool
}

// status waits for a leader's answer.
func (s *site) status() (now status) {
	s.t.Helper()
	s.eventually("a master leads", func() error {
		out, err := s.run(current, "status", "--json")
		s.must(err)
		s.must(json.Unmarshal(out, &now))
		if now.Leader == "" {
			return fmt.Errorf("the status is %s", out)
		}
		return nil
	})
	return now
}

func (s *site) checkSafe() error {
	if now := s.status(); !now.Safe {
		return fmt.Errorf("the status is %+v", now)
	}
	return nil
}
