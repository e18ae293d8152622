package series

import (
	"errors"
	"fmt"
	"iter"
	"os"
	"path"
	"testing"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/compact"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
)

func TestMain(m *testing.M) {
	mapreduce.ServeTasks(upstream(nil), sift(nil), tally(nil), compact.Program())
	os.Exit(m.Run())
}

// An event is a record of the input.
type event struct {
	ID   int64  `json:"id" csv:"id" parquet:"id"`
	Key  string `json:"key" csv:"key" parquet:"key"`
	Fate string `json:"fate" csv:"fate" parquet:"fate"`
	Pad  string `json:"pad" csv:"pad" parquet:"pad"`
}

// The fates of an event.
const (
	plain     = "plain"
	flagged   = "flagged"   // it also goes to a side output
	refused   = "refused"   // Map fails on it
	malformed = "malformed" // its line is cut short
)

// heavy is the count from which tally's Reduce names a key in a side output.
const heavy = 5

// A shape is what a seed chooses for its jobs.
type shape struct {
	Format   string // of the upstream table
	Shuffled bool   // whether sift has a Reduce
	Ordered  bool
	// Poison and a stage name a local file. The task of that stage that manages to remove it dies.
	Poison string
}

// dieIfPoisoned is the clean-up of every task, which by then has written most of its output.
func dieIfPoisoned(s shape, stage string) error {
	if os.Remove(s.Poison+stage) == nil {
		os.Exit(7)
	}
	return nil
}

// anyFormat reads the topic, the files and the upstream table.
type anyFormat struct{}

func (anyFormat) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(event) error) error {
	switch path.Ext(s.File) {
	case ".parquet":
		return mrparquet.Read[event](mrparquet.ReadOptions{}).Read(t, s, yield)
	case ".csv":
		return mapreduce.ReadCSV[event](mapreduce.CSVOptions{}).Read(t, s, yield)
	}
	return mapreduce.ReadJSONLines[event]().Read(t, s, yield)
}

// upstream copies events into a table of two partitions.
func upstream(s *shape) mapreduce.Program {
	return mapreduce.WithParams("upstream", s, func(s shape) mapreduce.Program {
		format := mapreduce.WriteJSONLines[event]()
		switch s.Format {
		case "parquet":
			format = mrparquet.Write[event](mrparquet.WriteOptions{})
		case "csv":
			format = mapreduce.WriteCSV[event](mapreduce.CSVOptions{})
		}
		return &mapreduce.MapJob[event, event]{
			Input: mapreduce.ReadJSONLines[event](),
			Map: func(_ *mapreduce.Task, e event, emit func(event)) error {
				emit(e)
				return nil
			},
			Output: mapreduce.PartitionBy("half", func(e event) int64 { return e.ID % 2 }, format),
		}
	})
}

type row struct {
	ID  int64  `json:"id"`
	Key string `json:"key"`
}

var (
	flaggedOutput = mapreduce.NewSideOutput("flagged", mapreduce.WriteJSONLines[row]())
	heavyOutput   = mapreduce.NewSideOutput("heavy", mapreduce.WriteLines())
)

// inspect is what both jobs under test first do with an event.
func inspect(t *mapreduce.Task, e event) error {
	t.Count("events", 1)
	switch e.Fate {
	case refused:
		return fmt.Errorf("%d, by its fate", e.ID)
	case flagged:
		flaggedOutput.Write(t, row{e.ID, e.Key})
	}
	return nil
}

// sift is the incremental job. It writes a row for each event, partitioned by the key.
func sift(s *shape) mapreduce.Program {
	return mapreduce.WithParams("sift", s, func(s shape) mapreduce.Program {
		output := mapreduce.PartitionBy("k", func(r row) string { return r.Key }, mapreduce.WriteJSONLines[row]())
		sides := []mapreduce.SideOutput{flaggedOutput}
		if !s.Shuffled {
			return &mapreduce.MapJob[event, row]{
				Input: anyFormat{}, Output: output, SideOutputs: sides,
				Map: func(t *mapreduce.Task, e event, emit func(row)) error {
					if err := inspect(t, e); err != nil {
						return err
					}
					emit(row{e.ID, e.Key})
					return nil
				},
				MapCleanup: func(*mapreduce.Task, func(row)) error {
					return errors.Join(dieIfPoisoned(s, "map"), dieIfPoisoned(s, "reduce"))
				},
			}
		}
		return &mapreduce.Job[event, int64, string, row]{
			Input: anyFormat{}, Output: output, SideOutputs: sides, Ordered: s.Ordered,
			Map: func(t *mapreduce.Task, e event, emit func(int64, string)) error {
				emit(e.ID, e.Key) // which is taken back if the call fails
				return inspect(t, e)
			},
			Reduce: func(_ *mapreduce.Task, id int64, keys iter.Seq[string], emit func(row)) error {
				for key := range keys {
					emit(row{id, key})
				}
				return nil
			},
			MapCleanup:    func(*mapreduce.Task, func(int64, string)) error { return dieIfPoisoned(s, "map") },
			ReduceCleanup: func(*mapreduce.Task, func(row)) error { return dieIfPoisoned(s, "reduce") },
		}
	})
}

// A total has the sum of the IDs too, so that an event which is lost cannot hide behind one that is doubled.
type total struct{ Events, IDs int64 }

func add(a, b total) total { return total{a.Events + b.Events, a.IDs + b.IDs} }

// bucket gives each run keys that the state has, and keys that lie outside all of them.
func bucket(e event) string {
	if e.ID%2 == 0 {
		return e.Key
	}
	return fmt.Sprint("~", e.ID/16)
}

// tally is the cumulative job. Its Map adds to one side output, and its Reduce replaces another.
func tally(s *shape) mapreduce.Program {
	return mapreduce.WithParams("tally", s, func(s shape) mapreduce.Program {
		return &mapreduce.Job[event, string, total, string]{
			Input: anyFormat{}, Output: mapreduce.WriteLines(), SideOutputs: []mapreduce.SideOutput{flaggedOutput, heavyOutput}, Ordered: s.Ordered,
			Map: func(t *mapreduce.Task, e event, emit func(string, total)) error {
				emit(bucket(e), total{1, e.ID})
				return inspect(t, e)
			},
			Combine: add,
			Reduce: func(t *mapreduce.Task, key string, totals iter.Seq[total], emit func(string)) error {
				var sum total
				for one := range totals {
					sum = add(sum, one)
				}
				if sum.Events >= heavy {
					heavyOutput.Write(t, fmt.Sprintf("%q", key))
				}
				emit(fmt.Sprintf("%q %v", key, sum))
				return nil
			},
			MapCleanup:    func(*mapreduce.Task, func(string, total)) error { return dieIfPoisoned(s, "map") },
			ReduceCleanup: func(*mapreduce.Task, func(string)) error { return dieIfPoisoned(s, "reduce") },
		}
	})
}
