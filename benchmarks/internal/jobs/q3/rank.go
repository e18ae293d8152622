package main

import (
	"cmp"
	"fmt"
	"iter"
	"slices"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
)

type item struct {
	Order    int64 `parquet:"l_orderkey"`
	Price    int64 `parquet:"l_extendedprice,decimal(15,2)"`
	Discount int64 `parquet:"l_discount,decimal(15,2)"`
}

// A total is an order's revenue, in ten-thousandths.
type total struct {
	header
	revenue int64
}

// The last job, in two forms.
var (
	rankItems   = rank("items", where[item]("l_shipdate", ">", day), joinItem)
	rankBatches = rank("batches", mrparquet.ReadBatches("l_orderkey", "l_extendedprice", "l_discount", "l_shipdate"), joinBatch)
)

func joinItem(_ *mapreduce.Task, i item, emit func(header, int64)) error {
	if h, ok := headers[i.Order]; ok {
		emit(h, i.Price*(100-i.Discount))
	}
	return nil
}

func joinBatch(_ *mapreduce.Task, batch arrow.Record, emit func(header, int64)) error {
	orders, last := batch.Column(0).(*array.Int64).Int64Values(), arrow.Date32FromTime(day)
	prices, discounts := batch.Column(1).(*array.Decimal128).Values(), batch.Column(2).(*array.Decimal128).Values()
	for i, shipped := range batch.Column(3).(*array.Date32).Date32Values() {
		if shipped <= last {
			continue
		}
		if h, ok := headers[orders[i]]; ok {
			emit(h, int64(prices[i].LowBits())*(100-int64(discounts[i].LowBits())))
		}
	}
	return nil
}

// rank's job needs a single reducer, which picks the top ten with no second shuffle.
func rank[In any](name string, input mapreduce.Input[In], join func(*mapreduce.Task, In, func(header, int64)) error) mapreduce.Program {
	var best []total // in order
	return &mapreduce.Job[In, header, int64, string]{
		Name:  name,
		Input: input,
		MapSetup: func(t *mapreduce.Task, _ func(header, int64)) error {
			return loadOnce(t, &headers, func(h header) (int64, header) { return h.Key, h })
		},
		Map:     join,
		Combine: func(a, b int64) int64 { return a + b },
		ReduceSetup: func(*mapreduce.Task, func(string)) error {
			best = nil
			return nil
		},
		Reduce: func(_ *mapreduce.Task, h header, revenues iter.Seq[int64], _ func(string)) error {
			sum := total{header: h}
			for revenue := range revenues {
				sum.revenue += revenue
			}
			place, _ := slices.BinarySearchFunc(best, sum, func(a, b total) int {
				return cmp.Or(cmp.Compare(b.revenue, a.revenue), cmp.Compare(a.UnixDate, b.UnixDate))
			})
			best = slices.Insert(best, place, sum)
			best = best[:min(len(best), 10)]
			return nil
		},
		ReduceCleanup: func(_ *mapreduce.Task, emit func(string)) error {
			for _, t := range best {
				date := time.Unix(t.UnixDate, 0).UTC().Format(time.DateOnly)
				emit(fmt.Sprintf("%d\t%d.%04d\t%s\t%d", t.Key, t.revenue/1e4, t.revenue%1e4, date, t.Priority))
			}
			return nil
		},
		Output: mapreduce.WriteLines(),
	}
}
