package diagnostics

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

const (
	rpcLogVersion = 1
	rpcLogQueue   = 8192
	// keptLogs are the rotated files, FILE.1 being the latest.
	keptLogs     = 3
	batchBytes   = 64 << 10
	flushTimeout = 5 * time.Second
	warnEvery    = time.Minute
)

// entry is a line of the RPC log.
type entry struct {
	Version int       `json:"v"`
	Time    time.Time `json:"time"`
	Request string    `json:"request"`
	Daemon  string    `json:"daemon"`
	Server  string    `json:"server"`
	Method  string    `json:"method"`
	Peer    string    `json:"peer"`
	User    string    `json:"user,omitempty"`
	*subject
	Seconds  float64 `json:"seconds"`
	Received int64   `json:"received"`
	Sent     int64   `json:"sent"`
	Result   string  `json:"result"`
	Error    string  `json:"error,omitempty"`
}

// rpcLog writes entries in the background. No call ever waits for it.
type rpcLog struct {
	name    string
	limit   int64
	dropped prometheus.Counter
	logger  *slog.Logger

	queue      chan *entry
	stop, done chan struct{}

	// The rest belongs to run.
	file   *os.File // nil after a failure
	size   int64
	warned time.Time
}

func openRPCLog(name string, limit int64, dropped prometheus.Counter, logger *slog.Logger) (*rpcLog, error) {
	l := &rpcLog{
		name: name, limit: limit, dropped: dropped, logger: logger,
		queue: make(chan *entry, rpcLogQueue), stop: make(chan struct{}), done: make(chan struct{}),
	}
	if err := l.open(); err != nil {
		return nil, fmt.Errorf("cannot write the RPC log: %w", err)
	}
	go l.run()
	return l, nil
}

func (l *rpcLog) open() (err error) {
	l.size = 0
	if info, err := os.Lstat(l.name); err == nil {
		if !info.Mode().IsRegular() {
			return fmt.Errorf("%s is not a regular file, so it cannot be rotated", l.name)
		}
		l.size = info.Size()
	}
	l.file, err = os.OpenFile(l.name, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	return err
}

func (l *rpcLog) add(e *entry) {
	select {
	case l.queue <- e:
	default:
		l.dropped.Inc()
	}
}

func (l *rpcLog) run() {
	defer close(l.done)
	defer l.closeFile()
	var batch bytes.Buffer
	for {
		select {
		case e := <-l.queue:
			l.writeFrom(e, &batch)
		case <-l.stop:
			if len(l.queue) == 0 {
				return
			}
		}
	}
}

// writeFrom writes an entry together with those that wait behind it.
func (l *rpcLog) writeFrom(e *entry, batch *bytes.Buffer) {
	batch.Reset()
	encoder, count := json.NewEncoder(batch), 1
	err := encoder.Encode(e)
	for ; err == nil && len(l.queue) > 0 && int64(batch.Len()) < min(batchBytes, l.limit/2); count++ {
		err = encoder.Encode(<-l.queue)
	}
	if err == nil {
		err = l.write(batch.Bytes())
	}
	if err != nil {
		l.dropped.Add(float64(count))
		if time.Since(l.warned) > warnEvery {
			l.warned = time.Now()
			l.logger.Warn("cannot write the RPC log", "error", err)
		}
	}
}

func (l *rpcLog) write(lines []byte) error {
	if l.file == nil {
		if err := l.open(); err != nil {
			return err
		}
	}
	if l.size > 0 && l.size+int64(len(lines)) > l.limit {
		if err := l.rotate(); err != nil {
			return err
		}
	}
	if _, err := l.file.Write(lines); err != nil {
		defer l.closeFile()
		return errors.Join(err, l.file.Truncate(l.size)) // half a line would spoil the next
	}
	l.size += int64(len(lines))
	return nil
}

func (l *rpcLog) rotate() error {
	l.closeFile()
	for i := keptLogs; i > 0; i-- {
		from := l.name
		if i > 1 {
			from = fmt.Sprint(l.name, ".", i-1)
		}
		if err := os.Rename(from, fmt.Sprint(l.name, ".", i)); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return l.open()
}

func (l *rpcLog) closeFile() {
	if l.file != nil {
		l.file.Close()
		l.file = nil
	}
}

// close writes what is queued, unless the disk hangs.
func (l *rpcLog) close() {
	close(l.stop)
	select {
	case <-l.done:
	case <-time.After(flushTimeout):
	}
}
