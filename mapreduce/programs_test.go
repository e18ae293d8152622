package mapreduce_test

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"iter"
	"os"
	"os/user"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/recordio"
)

// A script configures the scripted job, which counts lines but obeys some of them.
type script struct {
	Dir string // where tasks and the test leave files for each other
	// Scatter gives every line a random key, so that no two attempts of a map agree.
	Scatter bool
	// Hold makes each reducer but the first to start wait for the file "go".
	Hold bool
}

func scripted(s *script) mapreduce.Program {
	return mapreduce.WithParams("scripted", s, func(s script) mapreduce.Program {
		return &mapreduce.Job[string, string, string, string]{
			Input: mapreduce.ReadLines(), Map: s.mapLine, Reduce: s.reducer(), Output: mapreduce.WriteLines(),
		}
	})
}

func (s script) mapLine(t *mapreduce.Task, line string, emit func(key, value string)) error {
	t.Count("lines", 1)
	if s.Scatter {
		emit(rand.Text(), line)
		return nil
	}
	emit(line, line)
	switch line {
	case "panic":
		panic("told to")
	case "exit":
		fmt.Fprintln(os.Stderr, "last words")
		os.Exit(7)
	case "fail once":
		if s.first("failed") {
			return errors.New("told to")
		}
	case "exit once":
		if s.first("exited") {
			os.Exit(7)
		}
	case "fail":
		return errors.New("told to")
	case "print":
		fmt.Println("\x1b[31mred")
	case "hang once":
		if s.first("hung") {
			s.await("go")
		}
	case "eat once":
		if s.first("ate") {
			held := make([]byte, 200<<20)
			s.await("go")
			runtime.KeepAlive(held)
		}
	case "hang":
		s.first(fmt.Sprint("pid-", os.Getpid()))
		s.await("go")
	}
	return nil
}

func (s script) reducer() func(*mapreduce.Task, string, iter.Seq[string], func(string)) error {
	started := false // build is called for each attempt
	return func(_ *mapreduce.Task, key string, values iter.Seq[string], emit func(string)) error {
		if s.Hold && !started && !s.first("free") {
			s.first("held")
			s.await("go")
		}
		started = true
		kept := slices.Collect(values)
		if key == "twice" {
			kept = slices.Collect(values)
		}
		emit(fmt.Sprint(kept[0], " ", len(kept)))
		return nil
	}
}

// first creates a file, and reports whether it is the first to.
func (s script) first(name string) bool { return os.Mkdir(filepath.Join(s.Dir, name), 0o700) == nil }

func (s script) has(name string) bool { return len(glob(filepath.Join(s.Dir, name))) > 0 }

func (s script) await(name string) {
	for deadline := time.Now().Add(2 * time.Minute); !s.has(name) && time.Now().Before(deadline); {
		time.Sleep(5 * time.Millisecond)
	}
}

type place struct {
	Floor int
	Room  string
}

// visits has struct keys and values that grow. It reads lines of "floor room visitor".
var visits = &mapreduce.Job[string, place, []string, string]{
	Name:  "visits",
	Input: mapreduce.ReadLines(),
	Map: func(_ *mapreduce.Task, line string, emit func(place, []string)) error {
		var p place
		var visitor string
		_, err := fmt.Sscan(line, &p.Floor, &p.Room, &visitor)
		emit(p, []string{visitor})
		return err
	},
	Combine: func(a, b []string) []string { return append(a, b...) },
	Reduce: func(_ *mapreduce.Task, p place, visitors iter.Seq[[]string], emit func(string)) error {
		emit(fmt.Sprint(p, " ", strings.Join(slices.Concat(slices.Collect(visitors)...), ",")))
		return nil
	},
	Output: mapreduce.WriteLines(),
}

// sortLines gives each distinct line once, in order. It leaves most values unread.
var sortLines = &mapreduce.Job[string, string, []byte, string]{
	Name:  "sort",
	Input: mapreduce.ReadRawLines(),
	Map: func(_ *mapreduce.Task, line string, emit func(string, []byte)) error {
		emit(line, make([]byte, 2000))
		return nil
	},
	Reduce: func(_ *mapreduce.Task, line string, _ iter.Seq[[]byte], emit func(string)) error {
		emit(line)
		return nil
	},
	Ordered: true,
	Output:  mapreduce.WriteLines(),
}

// weigh gives one key 100 kB for each line that is a number, and adds the bytes up.
var weigh = &mapreduce.Job[string, string, []byte, string]{
	Name:  "weigh",
	Input: numberLines{},
	Map: func(_ *mapreduce.Task, _ string, emit func(string, []byte)) error {
		emit("key", make([]byte, 100_000))
		return nil
	},
	Reduce: func(_ *mapreduce.Task, _ string, values iter.Seq[[]byte], emit func(string)) error {
		total := 0
		for value := range values {
			total += len(value)
		}
		emit(fmt.Sprint(total))
		return nil
	},
	Output: mapreduce.WriteLines(),
}

type numberLines struct{}

func (numberLines) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(string) error) error {
	return mapreduce.ReadLines().Read(t, s, func(line string) error {
		if strings.Trim(line, "0123456789") != "" {
			return s.BadRecord(errors.New("not a number"))
		}
		return yield(line)
	})
}

// copyRecords writes each record after its ID. Its Map keeps a record, to see that it may.
var copyRecords = &mapreduce.Job[recordio.Record, recordio.ID, []byte, []byte]{
	Name:  "copy",
	Input: mapreduce.ReadRecords(),
	Map: func() func(*mapreduce.Task, recordio.Record, func(recordio.ID, []byte)) error {
		var kept []byte
		var was string
		return func(_ *mapreduce.Task, r recordio.Record, emit func(recordio.ID, []byte)) error {
			if string(kept) != was || string(r.Data) == "fail" {
				return errors.New("a bad record")
			}
			kept, was = r.Data, string(r.Data)
			emit(r.ID, r.Data)
			return nil
		}
	}(),
	Reduce: func(_ *mapreduce.Task, id recordio.ID, copies iter.Seq[[]byte], emit func([]byte)) error {
		for data := range copies {
			emit(fmt.Appendf(nil, "%v %s", id, data))
		}
		return nil
	},
	Output: mapreduce.WriteRecords(),
}

// inquiry answers a question about its task for each line. Any other line is a local file to open.
var inquiry = &mapreduce.MapJob[string, string]{
	Name:  "inquiry",
	Input: mapreduce.ReadLines(),
	Map: func(_ *mapreduce.Task, line string, emit func(string)) error {
		switch line {
		case "user":
			client, err := gfs.Connect(context.Background(), gfs.Config{})
			if err != nil {
				return err
			}
			emit(client.User().Name)
			return client.Close()
		case "account":
			account, err := user.LookupId(fmt.Sprint(os.Getuid()))
			if err != nil {
				return err
			}
			emit(account.Username)
		case "environment":
			emit(fmt.Sprintf("%q", slices.DeleteFunc(os.Environ(), func(v string) bool { return !strings.HasPrefix(v, "GFS_") })))
		default:
			file, err := os.Open(line)
			emit(fmt.Sprint(errors.Unwrap(err)))
			file.Close()
		}
		return nil
	},
	Output: mapreduce.WriteLines(),
}

// firstCells gives the first cell of each row below the header, in order. A row "side" stands for the side file's records.
var firstCells = &mapreduce.MapJob[[]string, string]{
	Name:  "first cells",
	Input: mapreduce.ReadCSV[[]string](mapreduce.CSVOptions{SingleLine: true}),
	Map: func(t *mapreduce.Task, row []string, emit func(string)) error {
		if row[0] != "side" {
			emit(row[0])
			return nil
		}
		path, err := t.SideFile("side")
		if err != nil {
			return err
		}
		file, err := os.Open(path)
		if err != nil {
			return err
		}
		defer file.Close()
		n, err := recordio.NewReader(file, recordio.ReaderConfig{}).Count()
		emit(fmt.Sprint(n))
		return err
	},
	Output: mapreduce.WriteLines(),
}
