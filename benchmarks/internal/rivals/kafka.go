package rivals

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/sync/errgroup"

	"github.com/gfskit/gfskit/internal/rpc/rpctest"
)

// What is not here has Kafka's default. The clients' settings are in java/KafkaClients.java.
var kafkaSettings = []string{
	"controller.listener.names=CONTROLLER",
	"listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT",
	"min.insync.replicas=2",
	"auto.create.topics.enable=false",
	"message.max.bytes=4194304", // room for a batch of 1 MiB
	"replica.fetch.max.bytes=8388608",
	"socket.send.buffer.bytes=-1", // this and the next two leave the kernel to size them, as gfs does
	"socket.receive.buffer.bytes=-1",
	"replica.socket.receive.buffer.bytes=-1",
	"replica.fetch.backoff.ms=10", // so that followers are ready soon after a topic is created
	"log.cleaner.enable=false",
	"log.initial.task.delay.ms=100", // this and the next free a deleted topic's space sooner
	"log.segment.delete.delay.ms=100",
}

const (
	kafkaBrokers   = 3
	kafkaClusterID = "Z2Zza2l0LWJlbmNobWFyaw"
)

// Kafka is three brokers, each in its own JVM. The first is also the one controller, as gfs has one master.
type Kafka struct {
	daemons
	clients *resident
	release []func() // the reserved ports
}

// StartKafka returns once all brokers have registered. It creates dir.
// The clients hold the file as ready-made records of that many bytes.
func StartKafka(ctx context.Context, dir, records string, recordBytes int) (*Kafka, error) {
	k := &Kafka{daemons: daemons{dir: dir}}
	if err := k.boot(ctx, records, recordBytes); err != nil {
		return nil, errors.Join(err, k.Close())
	}
	return k, nil
}

func (k *Kafka) boot(ctx context.Context, records string, recordBytes int) error {
	if err := compile(ctx, k.dir, installed("kafka", "*"), "KafkaClients.java"); err != nil {
		return err
	}
	var addrs []string
	for range kafkaBrokers + 1 {
		addr, release, err := rpctest.Reserve()
		if err != nil {
			return err
		}
		addrs, k.release = append(addrs, addr), append(k.release, release)
	}
	brokers, controller := addrs[:kafkaBrokers], addrs[kafkaBrokers]
	var formatting errgroup.Group
	for id, addr := range brokers {
		formatting.Go(func() error { return k.format(ctx, id, addr, controller) })
	}
	err := formatting.Wait()
	lasting := context.WithoutCancel(ctx)
	for id := 0; id < kafkaBrokers && err == nil; id++ {
		// The collector and its settings are those of Kafka's own start script.
		err = k.start(fmt.Sprint("broker", id), k.java(lasting, "-Xms1g", "-Xmx1g", "-XX:+UseG1GC", "-XX:MaxGCPauseMillis=20",
			"-XX:InitiatingHeapOccupancyPercent=35", "kafka.Kafka", k.settingsFile(id)))
	}
	if err != nil {
		return err
	}
	k.clients, err = k.startResident(k.java(lasting, "-Xms4g", "-Xmx4g", "-XX:+UseParallelGC", "KafkaClients", strings.Join(brokers, ","), records, fmt.Sprint(recordBytes)))
	if err != nil {
		return err
	}
	return k.await(ctx, "Kafka has three brokers", func() bool {
		live, err := k.clients.ask(ctx, "brokers")
		return err == nil && live == kafkaBrokers
	})
}

func (k *Kafka) settingsFile(id int) string {
	return filepath.Join(k.dir, fmt.Sprint("broker", id, ".properties"))
}

// format writes a broker's settings, and prepares its directory.
func (k *Kafka) format(ctx context.Context, id int, addr, controller string) error {
	roles, listeners := "broker", "PLAINTEXT://"+addr
	if id == 0 {
		roles, listeners = "broker,controller", listeners+",CONTROLLER://"+controller
	}
	settings := slices.Concat(kafkaSettings, []string{
		fmt.Sprint("node.id=", id), "process.roles=" + roles, "listeners=" + listeners,
		"controller.quorum.voters=0@" + controller, "log.dirs=" + filepath.Join(k.dir, fmt.Sprint("broker", id)),
	})
	if err := os.WriteFile(k.settingsFile(id), []byte(strings.Join(settings, "\n")), 0o666); err != nil {
		return err
	}
	return run(k.java(ctx, "-XX:TieredStopAtLevel=1", "kafka.tools.StorageTool", "format", "--cluster-id", kafkaClusterID, "--config", k.settingsFile(id)), nil)
}

func (k *Kafka) java(ctx context.Context, args ...string) *exec.Cmd {
	options := []string{"-Djava.io.tmpdir=" + k.dir, "-Djava.net.preferIPv4Stack=true", "-cp", filepath.Join(k.dir, "java") + ":" + installed("kafka", "*")}
	return exec.CommandContext(ctx, "java", slices.Concat(options, args)...)
}

// Close kills every process, and removes all that they stored.
func (k *Kafka) Close() error {
	for _, release := range k.release {
		defer release()
	}
	return k.daemons.Close()
}
