// Joinjob is the join of examples/join as a plain Job, which also counts and checks what does not match.
//
//	go run ./examples/joinjob orders.jsonl --join customers=customers.csv
package main

import (
	"fmt"
	"iter"

	"github.com/gfskit/gfskit/mapreduce"
)

type customer struct {
	ID   int
	Name string
}

type order struct {
	ID       int
	Customer int
	Total    float64
}

type joined struct {
	Order    int     `csv:"order"`
	Customer string  `csv:"customer"`
	Total    float64 `csv:"total"`
}

// A side is either input's record. False sorts first, so Reduce meets the
// customer before the orders, and need not hold them in memory.
type side struct {
	IsOrder bool
	Name    string
	Order   order
}

var job = &mapreduce.Job[order, int, side, joined]{
	Input: mapreduce.ReadJSONLines[order](),
	Map: func(_ *mapreduce.Task, o order, emit func(int, side)) error {
		emit(o.Customer, side{IsOrder: true, Order: o})
		return nil
	},
	Joins: []mapreduce.Join[int, side]{
		mapreduce.JoinWith("customers", mapreduce.ReadCSV[customer](mapreduce.CSVOptions{}),
			func(_ *mapreduce.Task, c customer, emit func(int, side)) error {
				emit(c.ID, side{Name: c.Name})
				return nil
			}),
	},
	SortValues: true,
	Reduce: func(t *mapreduce.Task, id int, sides iter.Seq[side], emit func(joined)) error {
		name, known := "", false
		for s := range sides {
			switch {
			case !s.IsOrder && known:
				return mapreduce.Permanent(fmt.Errorf("customer %d is listed twice", id))
			case !s.IsOrder:
				name, known = s.Name, true
			case known:
				emit(joined{s.Order.ID, name, s.Order.Total})
			default:
				t.Count("orders_without_customer", 1)
				t.Warn("orders of unknown customers were left out")
			}
		}
		return nil
	},
	Ordered: true,
	Output:  mapreduce.WriteCSV[joined](mapreduce.CSVOptions{}),
}

func main() { mapreduce.Main(job) }
