package main

import (
	"fmt"
	"io"
	"math/rand/v2"
	"time"
)

var csvRow = row{name: "csv", prepare: query{
	title: "A job on ReadCSV", job: "orders", file: "orders.csv", write: writeOrders, slowest: 2,
	sql: `SELECT region, year(date), sum(quantity), sum(quantity * price)
		FROM read_csv($path, auto_detect = false, header = true, delim = ',', quote = '"', escape = '"', columns = {
			order_id: 'BIGINT', date: 'DATE', customer_id: 'BIGINT', region: 'VARCHAR', product: 'VARCHAR',
			quantity: 'INTEGER', price: 'DECIMAL(9, 2)', note: 'VARCHAR'})
		GROUP BY ALL`,
}.prepare}

// Cells as the file has them, quoted where they must be.
var (
	regions  = []string{"North", "South", "East", "West", "Central", "Île-de-France", "New South Wales", "Overseas"}
	products = []string{
		"Desk lamp", "Office chair", "Standing desk", "Wireless keyboard", "Notebook A5 dotted", "Espresso machine",
		"USB-C cable 2 m", "Water bottle", `"Paper, 500 sheets"`, `"Monitor 27"" matte"`,
	}
	notes = []string{
		"", "", "", "gift wrap", "leave at the front desk", "repeat order from the spring catalogue",
		"invoice goes to the head office", `"call first, the bell is broken"`,
	}
)

const noteOfLines = "\"deliver to:\n12 Harbour Road, Unit 4\nask for \"\"Sam\"\"\"" // in one row of a thousand

// writeOrders writes 1 GB of CSV at scale 1.
func writeOrders(w io.Writer, scale float64) (answer []string, err error) {
	type group struct {
		region string
		year   int
	}
	type sales struct{ units, cents int64 }
	totals := map[group]sales{}
	random := rand.New(rand.NewPCG(2, 2))
	size, err := io.WriteString(w, "order_id,date,customer_id,region,product,quantity,price,note\n")
	for id := 1; err == nil && size < int(1e9*scale); id++ {
		date := time.Date(2020, time.January, 1+random.IntN(5*365), 0, 0, 0, 0, time.UTC)
		region, units, cents, note := pick(random, regions), 1+random.Int64N(20), 99+random.Int64N(90_000), pick(random, notes)
		if random.IntN(1000) == 0 {
			note = noteOfLines
		}
		g := group{region, date.Year()}
		totals[g] = sales{totals[g].units + units, totals[g].cents + units*cents}
		var n int
		n, err = fmt.Fprintf(w, "%d,%s,%d,%s,%s,%d,%d.%02d,%s\n",
			id, date.Format(time.DateOnly), random.IntN(1_000_000), region, pick(random, products), units, cents/100, cents%100, note)
		size += n
	}
	for g, total := range totals {
		answer = append(answer, fmt.Sprintf("%s\t%d\t%d\t%d.%02d", g.region, g.year, total.units, total.cents/100, total.cents%100))
	}
	return answer, err
}
