package rivals

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
)

const (
	// MooseFS refuses 127.0.0.0/8, so its namespace's loopback device gets this address too.
	mooseFSHost = "192.0.2.1"
	chunkFiles  = "chunk_*.mfs"

	// By default the daemons would outrank every other process, their own client included.
	mooseFSCommon = "WORKING_USER = root\nWORKING_GROUP = root\nNICE_LEVEL = 0\n"
)

// MooseFS is a master, three chunkservers and a FUSE mount, in namespaces of their own.
type MooseFS struct{ daemons }

func mooseFSAbsent() error {
	if err := needs("moosefs", "ip", "nsenter"); err != nil {
		return err
	}
	if runtime.GOOS != "linux" || os.Geteuid() != 0 {
		return errors.New("its network namespace needs root on Linux")
	}
	fuse, err := os.OpenFile("/dev/fuse", os.O_RDWR, 0)
	if err != nil {
		return fmt.Errorf("its client needs FUSE: %w", err)
	}
	return fuse.Close()
}

// StartMooseFS returns once a file can have three copies. It creates dir.
func StartMooseFS(ctx context.Context, dir string) (*MooseFS, error) {
	m := &MooseFS{daemons{dir: dir}}
	if err := m.boot(ctx); err != nil {
		return nil, errors.Join(err, m.Close())
	}
	return m, nil
}

func (m *MooseFS) boot(ctx context.Context) error {
	if err := os.MkdirAll(m.mounted(""), 0o777); err != nil {
		return err
	}
	holder := exec.Command("sleep", "infinity")
	holder.SysProcAttr = isolated()
	if err := m.start("namespaces", holder); err != nil {
		return err
	}
	if err := run(m.inside(ctx, "sh", "-c", "ip link set lo up && ip address add "+mooseFSHost+"/32 dev lo"), nil); err != nil {
		return err
	}
	if err := m.startMaster(ctx); err != nil {
		return err
	}
	for i := range 3 {
		if err := m.startChunkserver(ctx, i); err != nil {
			return err
		}
	}
	// Without DIRECT, a second read would come from the client's page cache and reach no server.
	mount := m.inside(context.WithoutCancel(ctx), installed("moosefs", "usr/bin/mfsmount"), m.mounted(""),
		"-f", "-H", mooseFSHost, "-o", "mfscachemode=DIRECT,mfsnice=0")
	if err := m.start("mount", mount); err != nil {
		return err
	}
	if err := m.await(ctx, "MooseFS is mounted", func() bool {
		return run(m.inside(ctx, installed("moosefs", "usr/bin/mfssetgoal"), "3", m.mounted("")), nil) == nil
	}); err != nil {
		return err
	}
	// A chunkserver takes chunks only some time after it has connected.
	probes := 0
	return m.await(ctx, "MooseFS makes three copies", func() bool {
		probes++
		before := len(matching(m.dir, chunkFiles))
		err := m.Put(ctx, m.logFile("master"), fmt.Sprint("probe", probes))
		return err == nil && len(matching(m.dir, chunkFiles)) == before+3
	})
}

func (m *MooseFS) startMaster(ctx context.Context) error {
	dir := filepath.Join(m.dir, "master")
	err := m.startServer(ctx, "master", "mfsmaster", map[string]string{
		"metadata.mfs": "MFSM NEW",
		"exports":      "* / rw,alldirs,admin,maproot=0:0\n",
		"topology":     "",
		// Mode 2 fsyncs each change, as the master of gfs does. On a busy disk that can outlast the usual timeout.
		"settings": fmt.Sprintf("CHANGELOG_SAVE_MODE = 2\nMATOCS_TIMEOUT = 60\nEXPORTS_FILENAME = %[1]s/exports\nTOPOLOGY_FILENAME = %[1]s/topology\n", dir),
	})
	if err != nil {
		return err
	}
	return m.await(ctx, "the master of MooseFS serves", func() bool { return strings.Contains(m.log("master"), "initialized properly") })
}

func (m *MooseFS) startChunkserver(ctx context.Context, i int) error {
	name := fmt.Sprint("chunkserver", i)
	disk := filepath.Join(m.dir, name, "disk")
	if err := os.MkdirAll(disk, 0o777); err != nil {
		return err
	}
	return m.startServer(ctx, name, "mfschunkserver", map[string]string{
		"disks": disk + "\n",
		// The scrubber is off, so that it does not run in another contestant's time.
		"settings": fmt.Sprintf("HDD_FSYNC_BEFORE_CLOSE = 1\nHDD_TEST_SPEED = 0\nHDD_CONF_FILENAME = %s\nMASTER_HOST = %s\nCSSERV_LISTEN_PORT = %d\n",
			filepath.Join(m.dir, name, "disks"), mooseFSHost, 9422+i),
	})
}

// startServer writes files into the server's directory, one of which is "settings".
func (m *MooseFS) startServer(ctx context.Context, name, program string, files map[string]string) error {
	dir := filepath.Join(m.dir, name)
	files["settings"] += mooseFSCommon + "DATA_PATH = " + dir + "\n"
	err := os.MkdirAll(dir, 0o777)
	for file, content := range files {
		err = errors.Join(err, os.WriteFile(filepath.Join(dir, file), []byte(content), 0o666))
	}
	if err != nil {
		return err
	}
	return m.start(name, m.inside(context.WithoutCancel(ctx), installed("moosefs", "usr/sbin", program), "-f", "-c", filepath.Join(dir, "settings")))
}

// inside prepares a command in the namespaces, which the first daemon holds.
func (m *MooseFS) inside(ctx context.Context, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, "nsenter", append([]string{"--net", "--mount", "--target", strconv.Itoa(m.running[0].pid)}, args...)...)
	libraries, _ := filepath.Glob(installed("moosefs", "lib", "*-linux-*"))
	cmd.Env = append(os.Environ(), "LD_LIBRARY_PATH="+strings.Join(libraries, ":"))
	return cmd
}

func (m *MooseFS) mounted(path string) string { return filepath.Join(m.dir, "mount", path) }

// Put copies a local file to path, durably. A chunkserver of MooseFS 3 acknowledges
// a write first and fsyncs it later (hdd_delayed_ops, in hddspacemgr.c), even with
// HDD_FSYNC_BEFORE_CLOSE, so Put waits for what is left of that by an fsync of its own.
func (m *MooseFS) Put(ctx context.Context, local, path string) error {
	if err := run(m.inside(ctx, "dd", "if="+local, "of="+m.mounted(path), "bs=1M", "conv=fsync"), nil); err != nil {
		return err
	}
	return makeDurable(m.dir, chunkFiles)
}

// Get writes a file to w. A nil w drops it.
func (m *MooseFS) Get(ctx context.Context, path string, w io.Writer) error {
	return run(m.inside(ctx, "dd", "if="+m.mounted(path), "bs=1M"), w)
}

// StoredBytes returns the size of all replicas, with their headers.
func (m *MooseFS) StoredBytes() int64 { return totalBytes(m.dir, chunkFiles) }

// Purge replaces the cluster by an empty one, since MooseFS takes minutes to free a file's space.
func (m *MooseFS) Purge(ctx context.Context, _ string) error {
	if err := m.Close(); err != nil {
		return err
	}
	return m.boot(ctx)
}
