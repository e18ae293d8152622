package recordio

import (
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/gfskit/gfskit/gfs"
)

// TopicConfig is a topic's settings. With the zero value nothing expires.
type TopicConfig struct {
	Keep         time.Duration // 0, or at least 1s
	KeepBytes    int64
	SegmentBytes int64         // 0: 256 MiB, or a tenth of KeepBytes if that is less. At least 1 MiB
	SegmentAge   time.Duration // 0: a tenth of Keep, from 1s to 1h. At least 1s
}

// WithDefaults returns the settings that are in force.
func (c TopicConfig) WithDefaults() TopicConfig { panic("pending") }

// CreateTopic also creates the parents. It fails with fs.ErrExist if path exists.
func CreateTopic(ctx context.Context, client *gfs.Client, path string, cfg TopicConfig) error {
	panic("pending")
}

// CreateTopicFrom creates a topic that holds what source yields, with the same IDs. It appears whole or not at all.
func CreateTopicFrom(ctx context.Context, client *gfs.Client, path string, cfg TopicConfig, source *Reader) error {
	panic("pending")
}

// SetTopic changes the settings, and makes a copy start to expire.
func SetTopic(ctx context.Context, client *gfs.Client, path string, change func(*TopicConfig)) error {
	panic("pending")
}

// IsTopic reports whether info describes a topic.
func IsTopic(info *gfs.FileInfo) bool { return false }

// ListTopics returns the paths of the topics that the caller can reach.
func ListTopics(ctx context.Context, client *gfs.Client) ([]string, error) { panic("pending") }

// TopicInfo describes a topic.
type TopicInfo struct {
	Config                   TopicConfig // as set
	Copy                     bool        // a snapshot: it neither rolls by age nor expires until SetTopic
	Records, Bytes, Segments int64
	Oldest, Newest           time.Time // zero without records
	Consumers                []ConsumerInfo
}

// ConsumerInfo describes a named consumer.
type ConsumerInfo struct {
	Name       string
	LagRecords int64         // held, and unread
	Lag        time.Duration // the age of the oldest of them
	Missed     int64         // expired unread
}

// StatTopic needs no scan. It fails with ErrNotTopic for anything else.
func StatTopic(ctx context.Context, client *gfs.Client, path string) (*TopicInfo, error) {
	panic("pending")
}

// KeepTopics rolls and expires every topic until ctx ends. It takes an admin's or a server's client.
func KeepTopics(ctx context.Context, client *gfs.Client, logger *slog.Logger) { panic("pending") }

// Consumer is a Reader whose place is kept in the cluster.
type Consumer struct{ *Reader }

// OpenConsumer takes the name over. Since, Last and FromEnd of cfg say where a new name starts, and are otherwise ignored.
func OpenConsumer(ctx context.Context, client *gfs.Client, path, name string, cfg ReaderConfig) (*Consumer, error) {
	panic("pending")
}

// Commit stores the place after the last record that was yielded. It costs nothing if that has not moved.
// It, and Wait, fail with ErrTakenOver once the name has been opened again, reset or removed. Close does not commit.
func (c *Consumer) Commit(ctx context.Context) error { panic("pending") }

// ResetConsumer moves an existing consumer to where a reader with cfg would start.
func ResetConsumer(ctx context.Context, client *gfs.Client, path, name string, cfg ReaderConfig) error {
	panic("pending")
}

// RemoveConsumer forgets a consumer.
func RemoveConsumer(ctx context.Context, client *gfs.Client, path, name string) error {
	panic("pending")
}

// Count passes over the records that All would yield, and returns how many. A topic needs no scan.
func (r *Reader) Count() (int64, error) { panic("pending") }

// MaxCheckpointBytes limits a checkpoint.
const MaxCheckpointBytes = 2048

// AppendBatch stores records, and a checkpoint unless that is nil, together or not at all, and returns once
// they are durable. It may have no records. A checkpoint needs a named producer of a topic.
// Each record counts for its length plus 4 against MaxBatchSize; past that it is gfs.ErrTooLarge, which harms no other call.
func (a *Appender) AppendBatch(ctx context.Context, records [][]byte, checkpoint []byte) error {
	panic("pending")
}

// MaxBatchSize is a quarter of a chunk, less a header and MaxCheckpointBytes.
func (a *Appender) MaxBatchSize() int { panic("pending") }

// Checkpoint returns the last checkpoint that was stored under the name before this appender opened, or nil.
func (a *Appender) Checkpoint() []byte { panic("pending") }

// Acknowledged returns the sequence number after the last record that is known to be durable.
func (a *Appender) Acknowledged() uint64 { panic("pending") }

// GapError means that AppenderConfig.Start is past the records that a name holds. OpenAppender returns it.
type GapError struct{ Next uint64 }

func (e *GapError) Error() string { panic("pending") }

// ExpiredError means that records expired before a reader got to them.
type ExpiredError struct{ Missed int64 }

func (e *ExpiredError) Error() string { panic("pending") }

var (
	// ErrTakenOver means that another producer or consumer has the name now.
	ErrTakenOver = errors.New("the name was taken over")
	// ErrNotTopic matches fs.ErrInvalid too.
	ErrNotTopic = errors.New("it is not a topic")
)

// DetectSegment is Detect for a topic's segment. One holds no duplicates, so its splits need no survey and no Before.
func DetectSegment(head []byte) bool { return false }
