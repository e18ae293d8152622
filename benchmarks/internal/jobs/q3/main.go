// Q3 is the rival of q3flow: the same query, inputs and plan, in jobs that are written by hand.
package main

import (
	"flag"
	"os"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
)

type customer struct {
	Key int64 `parquet:"c_custkey"`
}

type order struct {
	Key      int64     `parquet:"o_orderkey"`
	Customer int64     `parquet:"o_custkey"`
	Date     time.Time `parquet:"o_orderdate"`
	Priority int64     `parquet:"o_shippriority"`
}

// A header is what the answer needs of an order.
type header struct{ Key, UnixDate, Priority int64 }

var day = time.Date(1995, time.March, 15, 0, 0, 0, 0, time.UTC)

func where[T any](column, op string, value any) mapreduce.Input[T] {
	condition := mrparquet.Condition{Column: column, Op: op, Value: value}
	return mrparquet.Read[T](mrparquet.ReadOptions{Where: []mrparquet.Condition{condition}})
}

// The tables are loaded by a process's first task, and serve its later ones too.
var (
	buyers  map[int64]struct{}
	headers map[int64]header
)

var findBuyers = &mapreduce.MapJob[customer, int64]{
	Name:  "buyers",
	Input: where[customer]("c_mktsegment", "=", "BUILDING"),
	Map: func(_ *mapreduce.Task, c customer, emit func(int64)) error {
		emit(c.Key)
		return nil
	},
	Output: packed[int64]{},
}

var findOrders = &mapreduce.MapJob[order, header]{
	Name:  "orders",
	Input: where[order]("o_orderdate", "<", day),
	MapSetup: func(t *mapreduce.Task, _ func(header)) error {
		return loadOnce(t, &buyers, func(key int64) (int64, struct{}) { return key, struct{}{} })
	},
	Map: func(_ *mapreduce.Task, o order, emit func(header)) error {
		if _, ok := buyers[o.Customer]; ok {
			emit(header{o.Key, o.Date.Unix(), o.Priority})
		}
		return nil
	},
	Output: packed[header]{},
}

var inBatches = flag.Bool("batches", false, "read lineitem as Arrow batches, not as structs")

func drive(d *mapreduce.Driver, opts mapreduce.Options) error {
	dir, err := os.MkdirTemp("", "q3-")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	tables, items := opts.Joins, opts.Inputs
	opts.Joins, opts.Inputs = nil, tables["customer"]
	opts.SideFiles, err = broadcast(d, findBuyers, opts, dir)
	if err != nil {
		return err
	}
	opts.Inputs = tables["orders"]
	opts.SideFiles, err = broadcast(d, findOrders, opts, dir)
	if err != nil {
		return err
	}
	opts.Inputs, opts.Reducers = items, 1
	last := rankItems
	if *inBatches {
		last = rankBatches
	}
	_, err = d.Run(last, opts)
	return err
}

func main() {
	mapreduce.Main(mapreduce.Sequence(drive, findBuyers, findOrders, rankItems, rankBatches))
}
