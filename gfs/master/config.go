package master

import (
	"cmp"
	"log/slog"
	"net"
	"slices"
	"time"

	"github.com/gfskit/gfskit/gfs/internal/checksum"
	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	defaultChunkSize = 64 * bytesize.MiB
	minChunkSize     = 1 * bytesize.MiB
	maxChunkSize     = 256 * bytesize.MiB
	minMemory        = 64 * bytesize.MiB
	minDeadAfter     = 100 * time.Millisecond
)

// Config describes a master. Only Dir is required.
type Config struct {
	// Dir holds the operation log. An empty or absent one starts a new cluster, or joins that of Peers.
	Dir string
	// Listen is the address to serve on. The default is a free port on loopback.
	Listen string
	// Advertise is the address that others dial, if that is not Listen.
	Advertise string
	// Peers are the addresses of all voting masters, this one included. A new
	// cluster forms once all are up. Later, it takes one to lead a new master to it.
	Peers []string
	// Shadow makes a master that follows Peers and serves stale reads, but never votes or leads.
	Shadow bool

	// ChunkSize is fixed when the cluster is created: a multiple of 64 KiB from
	// 1 MiB to 256 MiB. The default is the cluster's, or 64 MiB for a new one.
	ChunkSize int64
	// Replication is the goal for files that set and inherit none. The default is 3.
	Replication int
	// DeadAfter is how long a chunkserver may be silent before its chunks are
	// copied elsewhere. The default is 30 s.
	DeadAfter time.Duration
	// TrashRetention is how long deleted files are kept, where they set and
	// inherit no other. The default is 72 h.
	TrashRetention time.Duration
	// MaxFiles bounds the files and directories, with those in the trash, and so
	// the master's memory. The default is 50,000,000.
	MaxFiles int
	// Memory is the bytes that the master should keep to: 64 MiB or more. It leaves
	// half to the metadata, and refuses the connections and calls that the other half
	// cannot hold. A program should also set its [runtime/debug.SetMemoryLimit].
	// The default is what it needs.
	Memory int64
	// MaxRepairs bounds the chunks being copied at once. The default is one for
	// each live chunkserver.
	MaxRepairs int
	// RepairRate bounds each copy, in bytes a second. The default is 64 MiB.
	RepairRate int64

	// Credentials names a server's credentials file. Without one, every caller is the admin.
	Credentials string
	// Insecure allows Listen to be other than loopback without TLS.
	Insecure bool
	// Logger defaults to none.
	Logger *slog.Logger
}

func (c Config) withDefaults() (Config, error) {
	c.Replication = cmp.Or(c.Replication, 3)
	c.DeadAfter = cmp.Or(c.DeadAfter, 30*time.Second)
	c.TrashRetention = cmp.Or(c.TrashRetention, 72*time.Hour)
	c.MaxFiles = cmp.Or(c.MaxFiles, 50_000_000)
	c.RepairRate = cmp.Or(c.RepairRate, 64*bytesize.MiB)
	c.Logger = cmp.Or(c.Logger, slog.New(slog.DiscardHandler))
	switch {
	case c.Dir == "":
		return c, fault.Errorf(fault.Invalid, "a master needs a directory")
	case c.Shadow && len(c.Peers) == 0:
		return c, fault.Errorf(fault.Invalid, "a shadow needs --peers, the masters that it follows")
	case slices.ContainsFunc(c.Peers, func(addr string) bool { _, port, err := net.SplitHostPort(addr); return err != nil || port == "" }):
		return c, fault.Errorf(fault.Invalid, "each of --peers must be HOST:PORT, but they are %q", c.Peers)
	case c.ChunkSize != 0 && (c.ChunkSize < minChunkSize || c.ChunkSize > maxChunkSize || c.ChunkSize%checksum.BlockSize != 0):
		return c, fault.Errorf(fault.Invalid, "the chunk size must be a multiple of 64KiB from 1MiB to 256MiB, not %v", bytesize.Size(c.ChunkSize))
	case c.Replication < 1 || c.Replication > namespace.MaxReplication:
		return c, fault.Errorf(fault.Invalid, "replication must be from 1 to %d, not %d", namespace.MaxReplication, c.Replication)
	case c.DeadAfter < minDeadAfter:
		return c, fault.Errorf(fault.Invalid, "--dead-after must be at least %v, not %v", minDeadAfter, c.DeadAfter)
	case c.Memory != 0 && c.Memory < minMemory:
		return c, fault.Errorf(fault.Invalid, "a master's --memory must be at least %v, not %v", bytesize.Size(minMemory), bytesize.Size(c.Memory))
	case c.TrashRetention < 0 || c.MaxFiles < 0 || c.MaxRepairs < 0 || c.RepairRate < 0:
		return c, fault.Errorf(fault.Invalid, "the trash retention and the limits on files and repairs cannot be negative")
	}
	return c, nil
}
