// Package netns builds a network of hosts on one Linux machine: two switches
// joined by a trunk, with links that can be slowed to a given speed.
//
// Its namespaces have no names and no link to the machine's own. Each lasts as
// long as a process that reads a pipe from this one, so not even kill -9 leaves one behind.
package netns

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"

	"github.com/gfskit/gfskit/internal/testcluster"
)

const (
	// A bucket must hold more than a packet, or a late timer costs bandwidth. A
	// small one keeps a link that was idle from passing much at once.
	packetBytes = 16 << 10
	bucketBytes = 2 * packetBytes
	queueDelay  = "20ms"
	// Linux's default. A namespace would inherit the machine's, and the figures depend on it.
	congestionControl = "cubic"
)

// A Host is a network namespace.
type Host struct {
	IP     string
	holder *exec.Cmd
	hold   io.Closer
}

// Enter returns the start of a command line that runs the rest on the host.
func (h *Host) Enter() []string { return []string{"nsenter", "--target", h.pid(), "--net"} }

// Command prepares a program to run on the host.
func (h *Host) Command(ctx context.Context, args ...string) *exec.Cmd {
	line := append(h.Enter(), args...)
	return exec.CommandContext(ctx, line[0], line[1:]...)
}

func (h *Host) pid() string { return strconv.Itoa(h.holder.Process.Pid) }

// batch gives ip or tc a command on each line.
func (h *Host) batch(ctx context.Context, tool string, lines ...string) error {
	cmd := h.Command(ctx, tool, "-batch", "-")
	cmd.Stdin = strings.NewReader(strings.Join(lines, "\n") + "\n")
	_, err := testcluster.Output(cmd)
	return err
}

func newHost() (*Host, error) {
	var stderr strings.Builder
	cmd := exec.Command("unshare", "--net", "cat")
	cmd.Stderr = &stderr
	stdin, inErr := cmd.StdinPipe()
	stdout, outErr := cmd.StdoutPipe()
	if err := errors.Join(inErr, outErr, cmd.Start()); err != nil {
		return nil, err
	}
	// Until cat echoes, its process may still be in the machine's own namespace.
	_, err := stdin.Write([]byte{0})
	if err == nil {
		_, err = stdout.Read(make([]byte, 1))
	}
	if err != nil {
		stdin.Close()
		return nil, fmt.Errorf("%w: %s", cmd.Wait(), strings.TrimSpace(stderr.String()))
	}
	return &Host{holder: cmd, hold: stdin}, nil
}

// A Network is switches 0 and 1, and the hosts on them.
type Network struct {
	switches *Host
	hosts    []*Host
}

// New returns a network without hosts. An error says what this machine lacks.
func New(ctx context.Context) (*Network, error) {
	if os.Geteuid() != 0 {
		return nil, errors.New("network namespaces need root")
	}
	for _, tool := range []string{"ip", "tc", "unshare", "nsenter"} {
		if _, err := exec.LookPath(tool); err != nil {
			return nil, fmt.Errorf("%s is not installed", tool)
		}
	}
	switches, err := newHost()
	if err != nil {
		return nil, err
	}
	n := &Network{switches: switches}
	err = switches.batch(ctx, "ip",
		"link add switch0 up type bridge", "link add switch1 up type bridge",
		"link add trunk0 type veth peer name trunk1",
		"link set trunk0 master switch0 up", "link set trunk1 master switch1 up")
	if err == nil {
		err = n.Shaped(ctx, 1e9, 1e9, func() error { return nil }) // the kernel may lack tbf
	}
	if err != nil {
		return nil, errors.Join(err, n.Close())
	}
	return n, nil
}

// AddHost plugs a new host into a switch.
func (n *Network) AddHost(ctx context.Context, onSwitch int) (*Host, error) {
	h, err := newHost()
	if err != nil {
		return nil, err
	}
	port := fmt.Sprint("port", len(n.hosts))
	n.hosts = append(n.hosts, h)
	h.IP = fmt.Sprint("10.0.0.", len(n.hosts))
	if err := n.switches.batch(ctx, "ip",
		fmt.Sprintf("link add %s type veth peer name eth0 netns %s", port, h.pid()),
		fmt.Sprintf("link set %s master switch%d up", port, onSwitch)); err != nil {
		return nil, err
	}
	return h, h.batch(ctx, "ip", "link set lo up", fmt.Sprintf("link set eth0 gso_max_size %d up", packetBytes),
		"address add "+h.IP+"/32 dev eth0", "route add 10.0.0.0/24 dev eth0 congctl "+congestionControl)
}

// Shaped calls do while each host's link and the trunk carry that many bits a second each way.
func (n *Network) Shaped(ctx context.Context, linkBits, trunkBits int64, do func() error) error {
	err := n.eachEnd(ctx, linkBits, trunkBits, func(device string, bits int64) string {
		return fmt.Sprintf("qdisc add dev %s root tbf rate %dbit burst %d latency %s", device, bits, bucketBytes*bits/linkBits, queueDelay)
	})
	if err == nil {
		err = do()
	}
	if err != nil {
		return err
	}
	return n.eachEnd(ctx, linkBits, trunkBits, func(device string, _ int64) string { return "qdisc del dev " + device + " root" })
}

// eachEnd runs a tc command for both ends of every link, since a queue slows only what leaves.
func (n *Network) eachEnd(ctx context.Context, linkBits, trunkBits int64, command func(device string, bits int64) string) error {
	ports := []string{command("trunk0", trunkBits), command("trunk1", trunkBits)}
	for i, h := range n.hosts {
		ports = append(ports, command(fmt.Sprint("port", i), linkBits))
		if err := h.batch(ctx, "tc", command("eth0", linkBits)); err != nil {
			return err
		}
	}
	return n.switches.batch(ctx, "tc", ports...)
}

// Close removes the network. A host stays until the programs on it have ended.
func (n *Network) Close() error {
	for _, h := range slices.Concat(n.hosts, []*Host{n.switches}) {
		h.hold.Close()
		_ = h.holder.Wait() // Ctrl-C may have ended it already
	}
	return nil
}
