package main

import (
	"fmt"
	"io"
	"time"

	"github.com/gfskit/gfskit/benchmarks/internal/tpch"
)

var parquetRow = row{name: "parquet", prepare: query{
	title: "TPC-H Q1, a job on mrparquet.ReadBatches", job: "q1", file: "lineitem.parquet", write: writeLineitem, slowest: 5,
	sql: `SELECT l_returnflag, l_linestatus, sum(l_quantity), sum(l_extendedprice),
			sum(l_extendedprice * (1 - l_discount)), sum(l_extendedprice * (1 - l_discount) * (1 + l_tax)),
			printf('%.6f', avg(l_quantity)), printf('%.6f', avg(l_extendedprice)), printf('%.6f', avg(l_discount)), count(*)
		FROM read_parquet($path)
		WHERE l_shipdate <= DATE '1998-09-02'
		GROUP BY ALL`,
}.prepare}

// A pricing is a line of the answer to Q1. Its sums count their last digit, and fit up to scale 80.
type pricing struct{ quantity, price, discounted, charged, discount, items int64 }

func (p *pricing) add(item tpch.Item) {
	p.quantity += item.Quantity
	p.price += item.Price
	p.discounted += item.Price * (100 - item.Discount)
	p.charged += item.Price * (100 - item.Discount) * (100 + item.Tax)
	p.discount += item.Discount
	p.items++
}

func (p *pricing) String() string {
	average := func(sum int64) float64 { return float64(sum) / 100 / float64(p.items) }
	return fmt.Sprintf("%d.%02d\t%d.%02d\t%d.%04d\t%d.%06d\t%.6f\t%.6f\t%.6f\t%d",
		p.quantity/1e2, p.quantity%1e2, p.price/1e2, p.price%1e2, p.discounted/1e4, p.discounted%1e4, p.charged/1e6, p.charged%1e6,
		average(p.quantity), average(p.price), average(p.discount), p.items)
}

// writeLineitem writes the table at TPC-H's scale of the same number.
func writeLineitem(w io.Writer, scale float64) (answer []string, err error) {
	lastDay, totals := tpch.Date(1998, time.September, 2), map[[2]string]*pricing{}
	for item := range tpch.Items(scale) {
		if item.Shipped > lastDay {
			continue
		}
		state := [2]string{item.ReturnFlag, item.LineStatus}
		if totals[state] == nil {
			totals[state] = &pricing{}
		}
		totals[state].add(item)
	}
	for state, total := range totals {
		answer = append(answer, fmt.Sprintf("%s\t%s\t%v", state[0], state[1], total))
	}
	return answer, tpch.ItemTable.Write(w, tpch.Items(scale))
}
