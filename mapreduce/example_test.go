package mapreduce_test

import (
	"context"
	"encoding/json"
	"fmt"
	"iter"
	"log"
	"strconv"
	"strings"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

// show runs a program in this process, and prints its output.
func show(program mapreduce.Program, opts mrtest.Options) {
	result, err := mrtest.Run(context.Background(), program, opts)
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Print(result.Output)
}

func ExampleMain() {
	mapreduce.Main(&mapreduce.MapJob[string, string]{
		Input: mapreduce.ReadLines(),
		Map: func(_ *mapreduce.Task, line string, emit func(string)) error {
			emit(strings.ToUpper(line))
			return nil
		},
		Output: mapreduce.WriteLines(),
	})
}

func ExampleRun() {
	mapreduce.ServeTasks(purchases) // first thing in main
	report, err := mapreduce.Run(context.Background(), purchases, mapreduce.Options{
		Inputs: []string{"gfs:/orders"},
		Joins:  map[string][]string{"users": {"users.txt"}},
		Output: "gfs:/purchases",
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(report.Counters["output_records"])
}

// A fact sorts by its fields in order, so a user's name comes before the orders.
type fact struct {
	IsOrder bool
	Text    string
}

var purchases = &mapreduce.Job[string, string, fact, string]{
	Name:  "purchases",
	Input: mapreduce.ReadLines(),
	Map: func(_ *mapreduce.Task, order string, emit func(string, fact)) error {
		user, item, _ := strings.Cut(order, " ")
		emit(user, fact{IsOrder: true, Text: item})
		return nil
	},
	Joins: []mapreduce.Join[string, fact]{
		mapreduce.JoinWith("users", mapreduce.ReadLines(), func(_ *mapreduce.Task, line string, emit func(string, fact)) error {
			user, name, _ := strings.Cut(line, ",")
			emit(user, fact{Text: name})
			return nil
		}),
	},
	SortValues: true,
	Reduce: func(_ *mapreduce.Task, _ string, facts iter.Seq[fact], emit func(string)) error {
		name := "Somebody"
		for f := range facts {
			if f.IsOrder {
				emit(name + " bought " + f.Text)
			} else {
				name = f.Text
			}
		}
		return nil
	},
	Output: mapreduce.WriteLines(),
}

func ExampleJoinWith() {
	show(purchases, mrtest.Options{
		Inputs: mrtest.Files{"orders": "2 tea\n1 jam\n2 bun\n"},
		Joins:  map[string]mrtest.Files{"users": {"users": "1,Ann\n2,Bob\n"}},
	})
	// Output:
	// Ann bought jam
	// Bob bought bun
	// Bob bought tea
}

// jsonLines is an Input that builds on another.
type jsonLines[T any] struct{}

func (jsonLines[T]) Read(t *mapreduce.Task, s *mapreduce.Split, yield func(T) error) error {
	return mapreduce.ReadLines().Read(t, s, func(line string) error {
		var record T
		if err := json.Unmarshal([]byte(line), &record); err != nil {
			return s.BadRecord(err)
		}
		return yield(record)
	})
}

func ExampleInput() {
	type user struct{ Name string }
	names := &mapreduce.MapJob[user, string]{
		Input: jsonLines[user]{},
		Map: func(_ *mapreduce.Task, u user, emit func(string)) error {
			emit(u.Name)
			return nil
		},
		Output: mapreduce.WriteLines(),
	}
	show(names, mrtest.Options{Inputs: mrtest.Files{"good": `{"name": "Ann"}`}})
	show(names, mrtest.Options{Inputs: mrtest.Files{"bad": "{}\n{"}})
	// Output:
	// Ann
	// bad, at byte 3: unexpected end of JSON input
}

func ExampleSequence() {
	var factor int
	multiply := mapreduce.WithParams("multiply", &factor, func(factor int) mapreduce.Program {
		return &mapreduce.MapJob[string, string]{
			Input: mapreduce.ReadLines(),
			Map: func(_ *mapreduce.Task, line string, emit func(string)) error {
				n, err := strconv.Atoi(line)
				emit(strconv.Itoa(n * factor))
				return mapreduce.Permanent(err)
			},
			Output: mapreduce.WriteLines(),
		}
	})
	program := mapreduce.Sequence(func(d *mapreduce.Driver, opts mapreduce.Options) error {
		for factor = 2; factor < 5; factor++ {
			result, err := d.Step(multiply, opts)
			if err != nil {
				return err
			}
			opts.Inputs = []string{result.Path}
		}
		_, err := d.Run(multiply, opts)
		return err
	}, multiply)
	show(program, mrtest.Options{Inputs: mrtest.Files{"numbers": "1\n10\n"}})
	// Output:
	// 120
	// 1200
}
