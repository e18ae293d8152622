// Q3flow is the flow of the row q3: the third query of TPC-H, the ten unshipped orders with the most revenue.
//
//	q3flow lineitem.parquet --join orders=orders.parquet --join customer=customer.parquet
package main

import (
	"fmt"
	"time"

	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/flow"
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

// A sale is an order and some of its revenue, in ten-thousandths.
type sale = flow.Pair[order, int64]

func where[T any](column, op string, value any) mapreduce.Input[T] {
	condition := mrparquet.Condition{Column: column, Op: op, Value: value}
	return mrparquet.Read[T](mrparquet.ReadOptions{Where: []mrparquet.Condition{condition}})
}

func q3(p *flow.Plan) {
	day := time.Date(1995, time.March, 15, 0, 0, 0, 0, time.UTC)
	customers := flow.ReadNamed(p, "customer", where[customer]("c_mktsegment", "=", "BUILDING"))
	orders := flow.ReadNamed(p, "orders", where[order]("o_orderdate", "<", day))
	items := flow.Read(p, where[item]("l_shipdate", ">", day))

	theirs := flow.BroadcastJoin(orders, customers,
		func(o order) int64 { return o.Customer },
		func(c customer) int64 { return c.Key },
		func(o order, _ customer) order { return o })
	sales := flow.BroadcastJoin(items, theirs,
		func(i item) int64 { return i.Order },
		func(o order) int64 { return o.Key },
		func(i item, o order) sale { return sale{Key: o, Value: i.Price * (100 - i.Discount)} })
	totals := flow.ReduceByKey(sales,
		func(s sale) (order, int64) { return s.Key, s.Value },
		func(a, b int64) int64 { return a + b })
	top := flow.Top(totals, 10, func(s sale) [2]int64 {
		return [2]int64{s.Value, -s.Key.Date.Unix()}
	})
	flow.Map(top, func(s sale) string {
		return fmt.Sprintf("%d\t%d.%04d\t%s\t%d",
			s.Key.Key, s.Value/1e4, s.Value%1e4, s.Key.Date.Format(time.DateOnly), s.Key.Priority)
	}).Write(mapreduce.WriteLines())
}

func main() { flow.Main(q3) }
