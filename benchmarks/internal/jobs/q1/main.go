// Q1 is the job of the row parquet: the first query of TPC-H, a summary of prices by the state of the items.
package main

import (
	"fmt"
	"iter"
	"math/big"
	"time"

	"github.com/apache/arrow/go/v15/arrow"
	"github.com/apache/arrow/go/v15/arrow/array"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/mrparquet"
)

type group struct{ ReturnFlag, LineStatus string }

// sums are those of one batch, which cannot overflow. Each counts its last digit.
type sums struct{ Quantity, Price, Discounted, Charged, Discount, Items int64 }

var lastDay = arrow.Date32FromTime(time.Date(1998, time.September, 2, 0, 0, 0, 0, time.UTC))

func sumBatch(_ *mapreduce.Task, batch arrow.Record, emit func(group, sums)) error {
	flags, statuses := batch.Column(0).(*array.String), batch.Column(1).(*array.String)
	quantities, prices := batch.Column(2).(*array.Decimal128).Values(), batch.Column(3).(*array.Decimal128).Values()
	discounts, taxes := batch.Column(4).(*array.Decimal128).Values(), batch.Column(5).(*array.Decimal128).Values()
	groups := map[group]*sums{}
	for i, shipped := range batch.Column(6).(*array.Date32).Date32Values() {
		if shipped > lastDay {
			continue
		}
		g := group{flags.Value(i), statuses.Value(i)}
		s := groups[g]
		if s == nil {
			s = &sums{}
			groups[g] = s
		}
		price, discount := int64(prices[i].LowBits()), int64(discounts[i].LowBits())
		s.Quantity += int64(quantities[i].LowBits())
		s.Price += price
		s.Discounted += price * (100 - discount)
		s.Charged += price * (100 - discount) * (100 + int64(taxes[i].LowBits()))
		s.Discount += discount
		s.Items++
	}
	for g, s := range groups {
		emit(g, *s)
	}
	return nil
}

func report(_ *mapreduce.Task, g group, parts iter.Seq[sums], emit func(string)) error {
	var quantity, price, discounted, charged, discount big.Rat
	var items int64
	for s := range parts {
		quantity.Add(&quantity, big.NewRat(s.Quantity, 1e2))
		price.Add(&price, big.NewRat(s.Price, 1e2))
		discounted.Add(&discounted, big.NewRat(s.Discounted, 1e4))
		charged.Add(&charged, big.NewRat(s.Charged, 1e6))
		discount.Add(&discount, big.NewRat(s.Discount, 1e2))
		items += s.Items
	}
	average := func(sum *big.Rat) float64 {
		f, _ := sum.Float64()
		return f / float64(items)
	}
	emit(fmt.Sprintf("%s\t%s\t%s\t%s\t%s\t%s\t%.6f\t%.6f\t%.6f\t%d", g.ReturnFlag, g.LineStatus,
		quantity.FloatString(2), price.FloatString(2), discounted.FloatString(4), charged.FloatString(6),
		average(&quantity), average(&price), average(&discount), items))
	return nil
}

func main() {
	mapreduce.Main(&mapreduce.Job[arrow.Record, group, sums, string]{
		Input:  mrparquet.ReadBatches("l_returnflag", "l_linestatus", "l_quantity", "l_extendedprice", "l_discount", "l_tax", "l_shipdate"),
		Map:    sumBatch,
		Reduce: report,
		Output: mapreduce.WriteLines(),
	})
}
