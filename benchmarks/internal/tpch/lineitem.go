package tpch

import (
	"iter"
	"time"
)

// An Item is a row of lineitem. Its decimals are in hundredths.
type Item struct {
	Order, Part, Supplier, Line           int64
	Quantity, Price, Discount, Tax        int64
	ReturnFlag, LineStatus                string
	Shipped, Committed, Received          Day
	Instructions, ShippingMethod, Comment string
}

// ItemTable is lineitem.
var ItemTable = Table[Item]{"lineitem", []column[Item]{
	numbers("l_orderkey", integer, plain, func(i *Item) int64 { return i.Order }),
	numbers("l_partkey", integer, plain, func(i *Item) int64 { return i.Part }),
	numbers("l_suppkey", integer, dictionary, func(i *Item) int64 { return i.Supplier }),
	numbers("l_linenumber", integer, dictionary, func(i *Item) int64 { return i.Line }),
	numbers("l_quantity", decimal, dictionary, func(i *Item) int64 { return i.Quantity }),
	numbers("l_extendedprice", decimal, plain, func(i *Item) int64 { return i.Price }),
	numbers("l_discount", decimal, dictionary, func(i *Item) int64 { return i.Discount }),
	numbers("l_tax", decimal, dictionary, func(i *Item) int64 { return i.Tax }),
	texts("l_returnflag", dictionary, func(i *Item) string { return i.ReturnFlag }),
	texts("l_linestatus", dictionary, func(i *Item) string { return i.LineStatus }),
	dates("l_shipdate", func(i *Item) Day { return i.Shipped }),
	dates("l_commitdate", func(i *Item) Day { return i.Committed }),
	dates("l_receiptdate", func(i *Item) Day { return i.Received }),
	texts("l_shipinstruct", dictionary, func(i *Item) string { return i.Instructions }),
	texts("l_shipmode", dictionary, func(i *Item) string { return i.ShippingMethod }),
	texts("l_comment", plain, func(i *Item) string { return i.Comment }),
}}

var (
	today = Date(1995, time.June, 17)

	instructions = []string{"DELIVER IN PERSON", "COLLECT COD", "NONE", "TAKE BACK RETURN"}
	methods      = []string{"REG AIR", "AIR", "RAIL", "SHIP", "TRUCK", "MAIL", "FOB"}
)

// Items gives the items of all [Orders], which are about 6,000,000 at scale 1.
func Items(scale float64) iter.Seq[Item] {
	return func(yield func(Item) bool) {
		for order := range Orders(scale) {
			for _, item := range order.Items {
				if !yield(item) {
					return
				}
			}
		}
	}
}

// item draws the next item of an order.
func (d *dice) item(order *Order, scale float64) Item {
	part, units, suppliers := d.between(1, scaled(200_000, scale)), d.between(1, 50), scaled(10_000, scale)
	item := Item{
		Order: order.Key, Part: part, Line: int64(len(order.Items)) + 1,
		Supplier: (part+d.between(0, 3)*(suppliers/4+(part-1)/suppliers))%suppliers + 1,
		Quantity: 100 * units, Price: units * (90_000 + part/10%20_001 + 100*(part%1000)),
		Discount: d.between(0, 10), Tax: d.between(0, 8), ReturnFlag: "N", LineStatus: "F",
		Shipped: order.Date + Day(d.between(1, 121)), Committed: order.Date + Day(d.between(30, 90)),
		Instructions: d.oneOf(instructions...), ShippingMethod: d.oneOf(methods...), Comment: d.comment(10, 43),
	}
	item.Received = item.Shipped + Day(d.between(1, 30))
	if item.Received <= today {
		item.ReturnFlag = d.oneOf("R", "A")
	}
	if item.Shipped > today {
		item.LineStatus = "O"
	}
	return item
}
