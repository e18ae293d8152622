// Q3 is the rival of q3flow: the same query, inputs and plan, in jobs that are written by hand.
package main

import (
	"cmp"
	"fmt"
	"iter"
	"os"
	"slices"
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

type item struct {
	Order    int64 `parquet:"l_orderkey"`
	Price    int64 `parquet:"l_extendedprice,decimal(15,2)"`
	Discount int64 `parquet:"l_discount,decimal(15,2)"`
}

// A header is what the answer needs of an order.
type header struct{ Key, UnixDate, Priority int64 }

// A total is an order's revenue, in ten-thousandths.
type total struct {
	header
	revenue int64
}

var day = time.Date(1995, time.March, 15, 0, 0, 0, 0, time.UTC)

func where[T any](column, op string, value any) mapreduce.Input[T] {
	condition := mrparquet.Condition{Column: column, Op: op, Value: value}
	return mrparquet.Read[T](mrparquet.ReadOptions{Where: []mrparquet.Condition{condition}})
}

// The tables are loaded by a process's first task, and serve its later ones too.
var (
	buyers  map[int64]struct{}
	headers map[int64]header
	totals  []total // the best that the reducer has seen, in order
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

// rankOrders needs a single reducer, which picks the top ten with no second shuffle.
var rankOrders = &mapreduce.Job[item, header, int64, string]{
	Name:  "rank",
	Input: where[item]("l_shipdate", ">", day),
	MapSetup: func(t *mapreduce.Task, _ func(header, int64)) error {
		return loadOnce(t, &headers, func(h header) (int64, header) { return h.Key, h })
	},
	Map: func(_ *mapreduce.Task, i item, emit func(header, int64)) error {
		if h, ok := headers[i.Order]; ok {
			emit(h, i.Price*(100-i.Discount))
		}
		return nil
	},
	Combine: func(a, b int64) int64 { return a + b },
	ReduceSetup: func(*mapreduce.Task, func(string)) error {
		totals = nil
		return nil
	},
	Reduce: func(_ *mapreduce.Task, h header, revenues iter.Seq[int64], _ func(string)) error {
		sum := total{header: h}
		for revenue := range revenues {
			sum.revenue += revenue
		}
		rank, _ := slices.BinarySearchFunc(totals, sum, func(a, b total) int {
			return cmp.Or(cmp.Compare(b.revenue, a.revenue), cmp.Compare(a.UnixDate, b.UnixDate))
		})
		totals = slices.Insert(totals, rank, sum)
		totals = totals[:min(len(totals), 10)]
		return nil
	},
	ReduceCleanup: func(_ *mapreduce.Task, emit func(string)) error {
		for _, t := range totals {
			date := time.Unix(t.UnixDate, 0).UTC().Format(time.DateOnly)
			emit(fmt.Sprintf("%d\t%d.%04d\t%s\t%d", t.Key, t.revenue/1e4, t.revenue%1e4, date, t.Priority))
		}
		return nil
	},
	Output: mapreduce.WriteLines(),
}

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
	_, err = d.Run(rankOrders, opts)
	return err
}

func main() { mapreduce.Main(mapreduce.Sequence(drive, findBuyers, findOrders, rankOrders)) }
