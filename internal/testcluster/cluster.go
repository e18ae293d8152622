// Package testcluster runs a cluster of real gfs processes on loopback, for the
// end-to-end tests and the benchmarks. It knows the product only as a user does,
// through the command line.
package testcluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/rpc/rpctest"
)

// Config describes a cluster. Chunkserver i and worker i share a host name.
type Config struct {
	Binary       string // the gfs executable
	Dir          string // for all data and logs; the caller removes it
	Masters      int    // default 1
	Chunkservers int
	Workers      int
	Racks        int // hosts are dealt out to this many racks; default 1
	Disks        int // directories of each chunkserver; default 1
	MasterFlags  []string
	WorkerFlags  []string
	NoLocalReads bool   // as the chunkservers' flag
	HTTP         bool   // give each daemon --http
	TLS          bool   // give each daemon a certificate; commands run as the admin
	PKI          string // with TLS, a directory with server.pem and admin.pem; default: a new one
	// Place, if set, gives each new daemon the IP address that it has instead of
	// loopback, and the start of a command line that executes it there.
	Place func() (ip string, enter []string)
}

// A Cluster is masters, chunkservers and workers. Its methods that start or
// stop a process are not safe for concurrent use.
type Cluster struct {
	Master       *Process // the first
	Masters      []*Process
	Chunkservers []*Process
	Workers      []*Process
	Gateways     []*Process

	config  Config
	release []func() // the reserved ports
}

// Start returns once every process serves.
func Start(ctx context.Context, config Config) (*Cluster, error) {
	c := &Cluster{config: config}
	err := c.createAuthority(ctx)
	if err == nil {
		err = c.startMasters(ctx)
	}
	for err == nil && len(c.Chunkservers) < config.Chunkservers {
		_, err = c.AddChunkserver(ctx)
	}
	for err == nil && len(c.Workers) < config.Workers {
		_, err = c.AddWorker(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, c.Close())
	}
	return c, nil
}

func (c *Cluster) startMasters(ctx context.Context) error {
	for i := range max(c.config.Masters, 1) {
		p, err := c.newProcess(strings.TrimSuffix(fmt.Sprint("master", i), "0"), "master", 1, c.config.MasterFlags)
		if err != nil {
			return err
		}
		c.Masters = append(c.Masters, p)
	}
	c.Master = c.Masters[0]
	for _, p := range c.Masters {
		if len(c.Masters) > 1 {
			p.Args = append(p.Args, "--peers", c.masterAddrs())
		}
		if err := c.launch(ctx, p); err != nil {
			return err
		}
	}
	return nil
}

func (c *Cluster) reserve(addr *string) error {
	reserved, release, err := rpctest.Reserve()
	if err == nil {
		*addr, c.release = reserved, append(c.release, release)
	}
	return err
}

// launch starts a process for the first time.
func (c *Cluster) launch(ctx context.Context, p *Process) error {
	if c.config.TLS {
		p.Args = append(p.Args, "--credentials", c.PKI("server.pem"))
	}
	if c.config.HTTP {
		if err := c.reserve(&p.HTTP); err != nil {
			return err
		}
		p.Args = append(p.Args, "--http", p.HTTP)
	}
	return p.Start(ctx)
}

func (c *Cluster) masterAddrs() string {
	var addrs []string
	for _, p := range c.Masters {
		addrs = append(addrs, p.Addr)
	}
	return strings.Join(addrs, ",")
}

// AddChunkserver starts an empty chunkserver on the next host.
func (c *Cluster) AddChunkserver(ctx context.Context) (*Process, error) {
	p, err := c.newMember("chunkserver", len(c.Chunkservers), max(c.config.Disks, 1), nil)
	if err != nil {
		return nil, err
	}
	if c.config.NoLocalReads { // unlike a flag, a variable does no harm to an older build
		p.env = append(p.env, "GFS_NO_LOCAL_READS=true")
	}
	c.Chunkservers = append(c.Chunkservers, p)
	return p, c.launch(ctx, p)
}

// AddWorker starts a worker on the next host.
func (c *Cluster) AddWorker(ctx context.Context) (*Process, error) {
	p, err := c.newMember("worker", len(c.Workers), 1, c.config.WorkerFlags)
	if err != nil {
		return nil, err
	}
	c.Workers = append(c.Workers, p)
	return p, c.launch(ctx, p)
}

// AddGateway starts a gateway on the next host.
func (c *Cluster) AddGateway(ctx context.Context) (*Process, error) {
	p, err := c.newMember("gateway", len(c.Gateways), 0, nil)
	if err != nil {
		return nil, err
	}
	c.Gateways = append(c.Gateways, p)
	return p, c.launch(ctx, p)
}

func (c *Cluster) newMember(role string, host, dirs int, flags []string) (*Process, error) {
	rack := fmt.Sprint("rack", host%max(c.config.Racks, 1))
	flags = append([]string{"--master", c.masterAddrs(), "--host", fmt.Sprint("host", host), "--rack", rack}, flags...)
	p, err := c.newProcess(fmt.Sprint(role, host), role, dirs, flags)
	if err == nil {
		p.Rack = rack
	}
	return p, err
}

// newProcess reserves the port, which another test could take while the process is down.
func (c *Cluster) newProcess(name, role string, dirs int, flags []string) (*Process, error) {
	p := &Process{
		Name:    name,
		Binary:  c.config.Binary,
		Args:    append([]string{role}, flags...),
		env:     Environment(c.config.Dir),
		logFile: filepath.Join(c.config.Dir, name+".log"),
	}
	if c.config.Place != nil {
		ip, enter := c.config.Place()
		p.Addr, p.enter, p.Args = ip+":7700", enter, append(p.Args, "--insecure")
	} else if err := c.reserve(&p.Addr); err != nil {
		return nil, err
	}
	for i := range dirs {
		p.Dirs = append(p.Dirs, filepath.Join(c.config.Dir, name, fmt.Sprint("disk", i)))
	}
	return p, nil
}

// Processes returns the masters, the chunkservers, the workers and the gateways, in that order.
func (c *Cluster) Processes() []*Process {
	return slices.Concat(c.Masters, c.Chunkservers, c.Workers, c.Gateways)
}

// StoredBytes returns the size of all files on the disks of all chunkservers.
func (c *Cluster) StoredBytes() (total int64) {
	for _, p := range c.Chunkservers {
		for _, size := range p.Files() {
			total += size
		}
	}
	return total
}

// Command prepares a run of gfs as a client of the cluster.
func (c *Cluster) Command(ctx context.Context, args ...string) *exec.Cmd {
	cmd := Command(ctx, c.config.Dir, c.config.Binary, args...)
	cmd.Env = append(cmd.Env, "GFS_MASTER="+c.masterAddrs(), "GFS_CREDENTIALS="+c.Admin())
	return cmd
}

// Command prepares a run of any program in Environment(dir). It does not outlive this process.
func Command(ctx context.Context, dir, program string, args ...string) *exec.Cmd {
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Env = Environment(dir)
	cmd.SysProcAttr = dieWithParent()
	return cmd
}

// Run runs gfs as a client of the cluster, and returns its stdout.
func (c *Cluster) Run(ctx context.Context, args ...string) ([]byte, error) {
	return Output(c.Command(ctx, args...))
}

// Close kills every process. It reports those that had ended by themselves, and
// any data race in a process, a client or a task.
func (c *Cluster) Close() error {
	var errs []error
	for _, p := range slices.Backward(c.Processes()) {
		p.Kill()
		errs = append(errs, p.crash)
	}
	for _, release := range c.release {
		release()
	}
	c.release = nil
	return errors.Join(append(errs, Races(c.config.Dir))...)
}

// Output runs cmd and returns its stdout, unless that is already directed
// elsewhere. An error includes the command line and its stderr.
func Output(cmd *exec.Cmd) ([]byte, error) {
	var stdout, stderr bytes.Buffer
	if cmd.Stdout == nil {
		cmd.Stdout = &stdout
	}
	cmd.Stderr = &stderr
	if err := cmd.Run(); err != nil {
		return stdout.Bytes(), fmt.Errorf("%s: %w: %s", strings.Join(cmd.Args, " "), err, bytes.TrimSpace(stderr.Bytes()))
	}
	return stdout.Bytes(), nil
}

// Environment returns this process's environment, changed so that gfs finds no
// cluster that the user may be running, and reports data races into dir.
func Environment(dir string) []string {
	env := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "GFS_") })
	return append(env, "GFS_DATA="+filepath.Join(dir, "data"), "GORACE="+RaceOptions(dir))
}
