// Package tpch makes the table lineitem of the TPC-H benchmark, with the distributions
// that section 4.2.3 of its specification gives. The comments are of other words.
package tpch

import (
	"iter"
	"math/rand/v2"
	"strings"
	"time"
)

// A Day counts from 1970.
type Day int32

// Date returns a day of the calendar.
func Date(year int, month time.Month, day int) Day {
	return Day(time.Date(year, month, day, 0, 0, 0, 0, time.UTC).Unix() / 86400)
}

// An Item is a row of lineitem. Its decimals are in hundredths.
type Item struct {
	Order, Part, Supplier, Line           int64
	Quantity, Price, Discount, Tax        int64
	ReturnFlag, LineStatus                string
	Shipped, Committed, Received          Day
	Instructions, ShippingMethod, Comment string
}

var (
	firstOrder, lastOrder, today = Date(1992, time.January, 1), Date(1998, time.December, 31) - 151, Date(1995, time.June, 17)

	instructions = []string{"DELIVER IN PERSON", "COLLECT COD", "NONE", "TAKE BACK RETURN"}
	methods      = []string{"REG AIR", "AIR", "RAIL", "SHIP", "TRUCK", "MAIL", "FOB"}
	words        = strings.Fields(`crates pallets parcels invoices labels drivers arrive wait leave travel stack rattle late early
		heavy fragile spare damp sealed urgent slowly seldom gently twice behind under beside near the some`)
)

// Items gives the items of 1,500,000 orders at scale 1, which are about 6,000,000. They are the same on every call.
func Items(scale float64) iter.Seq[Item] {
	return func(yield func(Item) bool) {
		random := rand.New(rand.NewPCG(1, 1))
		between := func(least, most int64) int64 { return least + random.Int64N(most-least+1) }
		oneOf := func(all ...string) string { return all[random.IntN(len(all))] }
		var pool strings.Builder
		for pool.Len() < 1<<20 {
			pool.WriteString(oneOf(words...) + " ")
		}
		parts, suppliers := max(int64(200_000*scale), 1), max(int64(10_000*scale), 1)
		for order := range max(int64(1_500_000*scale), 1) {
			ordered := Day(between(int64(firstOrder), int64(lastOrder)))
			for line := range between(1, 7) {
				part, units := between(1, parts), between(1, 50)
				item := Item{
					Order: order/8*32 + order%8 + 1, Part: part, Line: line + 1,
					Supplier: (part+between(0, 3)*(suppliers/4+(part-1)/suppliers))%suppliers + 1,
					Quantity: 100 * units, Price: units * (90_000 + part/10%20_001 + 100*(part%1000)),
					Discount: between(0, 10), Tax: between(0, 8), ReturnFlag: "N", LineStatus: "F",
					Shipped: ordered + Day(between(1, 121)), Committed: ordered + Day(between(30, 90)),
					Instructions: oneOf(instructions...), ShippingMethod: oneOf(methods...),
					Comment: pool.String()[random.IntN(pool.Len()-43):][:between(10, 43)],
				}
				item.Received = item.Shipped + Day(between(1, 30))
				if item.Received <= today {
					item.ReturnFlag = oneOf("R", "A")
				}
				if item.Shipped > today {
					item.LineStatus = "O"
				}
				if !yield(item) {
					return
				}
			}
		}
	}
}
