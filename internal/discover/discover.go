// Package discover finds the cluster that a client should talk to.
package discover

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
)

// ErrNoCluster means that no master was named and none runs on this machine.
var ErrNoCluster = errors.New("no cluster found; run `gfs up` or set GFS_MASTER")

const (
	announcementName = "up.json"
	lockName         = "up.lock"
)

// Target is where a cluster is, and the file that proves who is calling.
type Target struct {
	Masters     []string
	Credentials string
}

// Resolve completes what the caller gave: first from the environment, then
// from the cluster that is running on the data directory.
func Resolve(masters []string, credentials string) (Target, error) {
	target := Target{Credentials: cmp.Or(credentials, os.Getenv("GFS_CREDENTIALS"))}
	for addr := range strings.SplitSeq(cmp.Or(strings.Join(masters, ","), os.Getenv("GFS_MASTER")), ",") {
		if addr = strings.TrimSpace(addr); addr == "" {
			continue
		}
		if _, port, err := net.SplitHostPort(addr); err != nil || port == "" {
			return Target{}, fault.Errorf(fault.Invalid, "the master address %q is not HOST:PORT", addr)
		}
		target.Masters = append(target.Masters, addr)
	}
	if dir, err := DataDir(); err == nil {
		// The local secret goes to the local cluster only, named or not.
		if up, ok := Running(dir); ok && (len(target.Masters) == 0 || len(target.Masters) == 1 && target.Masters[0] == up.Master) {
			return Target{[]string{up.Master}, cmp.Or(target.Credentials, CredentialsFile(dir))}, nil
		}
	}
	if len(target.Masters) == 0 {
		return Target{}, ErrNoCluster
	}
	return target, nil
}

// DataDir returns GFS_DATA, or else "gfs" in the user's data directory.
func DataDir() (string, error) {
	if dir := os.Getenv("GFS_DATA"); dir != "" {
		return dir, nil
	}
	if dir := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(dir) {
		return filepath.Join(dir, "gfs"), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", fmt.Errorf("cannot choose a data directory (%w); set GFS_DATA", err)
	}
	if runtime.GOOS == "darwin" {
		return filepath.Join(home, "Library", "Application Support", "gfs"), nil
	}
	return filepath.Join(home, ".local", "share", "gfs"), nil
}

// CredentialsFile names the secret of the cluster that keeps its data in dir.
func CredentialsFile(dir string) string { return filepath.Join(dir, "credentials") }

// Cluster is a cluster that runs in one process on this machine.
type Cluster struct {
	Master string `json:"master"`
	PID    int    `json:"pid"`
}

// Announce makes a cluster discoverable until the result is closed or the
// process dies. A lock, not the process ID, tells which: IDs are reused.
func Announce(dir string, cluster Cluster) (io.Closer, error) {
	if other, ok := Running(dir); ok {
		return nil, fmt.Errorf("a cluster is already running on %s (process %d)", dir, other.PID)
	}
	data, err := json.Marshal(cluster)
	if err != nil {
		return nil, err
	}
	// Written first, so that the lock never vouches for a dead process's announcement.
	if err := disk.WriteFile(disk.OS{}, filepath.Join(dir, announcementName), data); err != nil {
		return nil, err
	}
	for attempt := 0; ; attempt++ {
		lock, err := disk.OS{}.Lock(filepath.Join(dir, lockName))
		if !errors.Is(err, disk.ErrLocked) || attempt == 200 {
			return lock, err
		}
		time.Sleep(5 * time.Millisecond) // Running holds the lock for an instant
	}
}

// Running returns the cluster that is announced in dir.
func Running(dir string) (Cluster, bool) {
	var cluster Cluster
	if !disk.Held(filepath.Join(dir, lockName)) {
		return cluster, false
	}
	data, err := os.ReadFile(filepath.Join(dir, announcementName))
	return cluster, err == nil && json.Unmarshal(data, &cluster) == nil
}
