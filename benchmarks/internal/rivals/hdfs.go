package rivals

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
)

// Every port is on loopback. What is not here has Hadoop's default, which includes
// replication 3, checksums, and an fsync of the edit log before each reply.
var hdfsSettings = []string{
	"dfs.datanode.synconclose=true", // a replica is fsynced before its last packet is acknowledged
	"io.file.buffer.size=131072",
	"dfs.client-write-packet-size=1048576",
	"dfs.namenode.accesstime.precision=0", // gfs logs nothing for a read either
	"dfs.datanode.scan.period.hours=-1",   // no scrubbing in another contestant's time
	"dfs.heartbeat.interval=1",            // this and the next free deleted blocks sooner
	"dfs.namenode.redundancy.interval.seconds=1",
	"dfs.namenode.redundancy.considerLoad=false", // with three DataNodes, none may be passed over
	"dfs.namenode.http-address=127.0.0.1:0",
	"dfs.datanode.hostname=127.0.0.1",
	"dfs.datanode.address=127.0.0.1:0",
	"dfs.datanode.ipc.address=127.0.0.1:0",
	"dfs.datanode.http.address=127.0.0.1:0",
}

const (
	nameNodeClass = "org.apache.hadoop.hdfs.server.namenode.NameNode"
	dataNodeClass = "org.apache.hadoop.hdfs.server.datanode.DataNode"
	shellClass    = "org.apache.hadoop.fs.FsShell" // what `hdfs dfs` runs
)

// HDFS is a NameNode and three DataNodes, each in its own JVM.
type HDFS struct {
	daemons
	nameNode string // its address
	clients  *HDFSClients
}

// StartHDFS returns once all DataNodes have registered. It creates dir.
func StartHDFS(ctx context.Context, dir string) (*HDFS, error) {
	h := &HDFS{daemons: daemons{dir: dir}}
	if err := h.boot(ctx); err != nil {
		return nil, errors.Join(err, h.Close())
	}
	return h, nil
}

func (h *HDFS) boot(ctx context.Context) error {
	if err := compile(ctx, h.dir, installed("hadoop", "*"), "HdfsClients.java", "HadoopJobs.java", "Words.java"); err != nil {
		return err
	}
	// The daemons insist on their web pages, which the jars on Maven Central leave out.
	for _, app := range []string{"hdfs", "datanode", "static"} {
		if err := os.MkdirAll(filepath.Join(h.dir, "java", "webapps", app), 0o777); err != nil {
			return err
		}
	}
	free, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	h.nameNode = free.Addr().String()
	free.Close()

	if err := run(h.java(ctx, nameNodeClass, "-format", "-nonInteractive"), nil); err != nil {
		return err
	}
	lasting := context.WithoutCancel(ctx)
	if err := h.start("namenode", h.java(lasting, nameNodeClass)); err != nil {
		return err
	}
	for i := range 3 {
		name := fmt.Sprint("datanode", i)
		if err := h.start(name, h.java(lasting, dataNodeClass, "-Ddfs.datanode.data.dir="+filepath.Join(h.dir, name))); err != nil {
			return err
		}
	}
	clients, err := h.startResident(h.java(lasting, "HdfsClients"))
	if err != nil {
		return err
	}
	h.clients = &HDFSClients{clients}
	return h.await(ctx, "HDFS has three DataNodes", func() bool {
		live, err := h.clients.ask(ctx, "datanodes")
		return err == nil && live == 3
	})
}

// java prepares a JVM for one of Hadoop's programs, all of which take settings as -D arguments.
func (h *HDFS) java(ctx context.Context, class string, args ...string) *exec.Cmd {
	options := []string{
		"-XX:+UseParallelGC", "-Xmx4g", // the collector with the most throughput
		"-Djava.io.tmpdir=" + h.dir, "-Djava.net.preferIPv4Stack=true", "--add-opens=java.base/java.lang=ALL-UNNAMED",
		"-cp", filepath.Join(h.dir, "java") + ":" + installed("hadoop", "*"),
		class, "-Dfs.defaultFS=hdfs://" + h.nameNode, "-Dhadoop.tmp.dir=" + h.dir,
	}
	for _, setting := range hdfsSettings {
		options = append(options, "-D"+setting)
	}
	return exec.CommandContext(ctx, "java", slices.Concat(options, args)...)
}

// Put copies a local file to path, in a new JVM.
func (h *HDFS) Put(ctx context.Context, local, path string) error {
	return run(h.java(ctx, shellClass, "-put", "-d", local, path), nil)
}

// Get writes the files that match a pattern to w, in a new JVM. A nil w drops them.
func (h *HDFS) Get(ctx context.Context, pattern string, w io.Writer) error {
	return run(h.java(ctx, shellClass, "-cat", pattern), w)
}

// StoredBytes returns the size of all replicas.
func (h *HDFS) StoredBytes() int64 { return totalBytes(h.dir, "blk_*[0-9]") }

// Purge deletes a file or tree, and waits until its space is free.
func (h *HDFS) Purge(ctx context.Context, path string) error {
	left, err := h.clients.ask(ctx, "delete", path)
	if err != nil {
		return err
	}
	return h.await(ctx, "HDFS has freed "+path, func() bool { return h.StoredBytes() <= left })
}

// Clients returns the JVM that makes small calls.
func (h *HDFS) Clients() *HDFSClients { return h.clients }
