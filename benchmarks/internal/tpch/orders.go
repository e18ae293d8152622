package tpch

import (
	"fmt"
	"iter"
	"time"
)

// An Order is a row of orders, with its rows of lineitem. Its price is in hundredths.
type Order struct {
	Key, Customer, Price, ShipPriority int64
	Date                               Day
	Status, Priority, Clerk, Comment   string
	Items                              []Item
}

// OrderTable is orders.
var OrderTable = Table[Order]{"orders", []column[Order]{
	numbers("o_orderkey", integer, plain, func(o *Order) int64 { return o.Key }),
	numbers("o_custkey", integer, plain, func(o *Order) int64 { return o.Customer }),
	texts("o_orderstatus", dictionary, func(o *Order) string { return o.Status }),
	numbers("o_totalprice", decimal, plain, func(o *Order) int64 { return o.Price }),
	dates("o_orderdate", func(o *Order) Day { return o.Date }),
	texts("o_orderpriority", dictionary, func(o *Order) string { return o.Priority }),
	texts("o_clerk", dictionary, func(o *Order) string { return o.Clerk }),
	numbers("o_shippriority", integer, dictionary, func(o *Order) int64 { return o.ShipPriority }),
	texts("o_comment", plain, func(o *Order) string { return o.Comment }),
}}

var (
	firstOrder, lastOrder = Date(1992, time.January, 1), Date(1998, time.December, 31) - 151

	priorities = []string{"1-URGENT", "2-HIGH", "3-MEDIUM", "4-NOT SPECIFIED", "5-LOW"}
)

// Orders gives 1,500,000 orders at scale 1. Of each 32 keys only the first 8 are used.
func Orders(scale float64) iter.Seq[Order] {
	return func(yield func(Order) bool) {
		items, orders := newDice(1), newDice(2)
		for n := range scaled(1_500_000, scale) {
			order := Order{
				Key: n/8*32 + n%8 + 1, Customer: orders.buyer(scale),
				Date:     Day(items.between(int64(firstOrder), int64(lastOrder))),
				Priority: orders.oneOf(priorities...), Comment: orders.comment(19, 78),
				Clerk: fmt.Sprintf("Clerk#%09d", orders.between(1, scaled(1000, scale))),
			}
			for range items.between(1, 7) {
				order.add(items.item(&order, scale))
			}
			if !yield(order) {
				return
			}
		}
	}
}

// buyer draws a customer's key. Those that are multiples of three have no orders.
func (d *dice) buyer(scale float64) int64 {
	for {
		key := d.between(1, customers(scale))
		if key%3 != 0 {
			return key
		}
	}
}

// add keeps the order's price and status those of its items.
func (o *Order) add(item Item) {
	o.Items = append(o.Items, item)
	o.Price += item.Price * (100 - item.Discount) * (100 + item.Tax) / 1e4
	if o.Status == "" || o.Status == item.LineStatus {
		o.Status = item.LineStatus
	} else {
		o.Status = "P"
	}
}
