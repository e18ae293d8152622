// Package tpch makes the tables customer, orders and lineitem of the TPC-H benchmark, with the
// distributions that section 4.2.3 of its specification gives. The comments are of other words.
// A table's rows are the same on every call.
package tpch

import (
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

func (d Day) String() string { return time.Unix(int64(d)*86400, 0).UTC().Format(time.DateOnly) }

var words = strings.Fields(`crates pallets parcels invoices labels drivers arrive wait leave travel stack rattle late early
	heavy fragile spare damp sealed urgent slowly seldom gently twice behind under beside near the some`)

// A dice draws the values of one table.
type dice struct {
	random *rand.Rand
	prose  string // from which comments are cut
}

func newDice(seed uint64) *dice {
	d := &dice{random: rand.New(rand.NewPCG(seed, seed))}
	var prose strings.Builder
	for prose.Len() < 1<<20 {
		prose.WriteString(d.oneOf(words...) + " ")
	}
	d.prose = prose.String()
	return d
}

func (d *dice) between(least, most int64) int64 { return least + d.random.Int64N(most-least+1) }

func (d *dice) oneOf(all ...string) string { return all[d.random.IntN(len(all))] }

func (d *dice) comment(shortest, longest int64) string {
	return d.prose[d.random.IntN(len(d.prose)-int(longest)):][:d.between(shortest, longest)]
}

// scaled returns how many there are of something that scale 1 has n of.
func scaled(n, scale float64) int64 { return max(int64(n*scale), 1) }
