package tpch

import (
	"fmt"
	"iter"
)

// A Customer is a row of customer. Its balance is in hundredths.
type Customer struct {
	Key, Nation, Balance                   int64
	Name, Address, Phone, Segment, Comment string
}

// CustomerTable is customer.
var CustomerTable = Table[Customer]{"customer", []column[Customer]{
	numbers("c_custkey", integer, plain, func(c *Customer) int64 { return c.Key }),
	texts("c_name", plain, func(c *Customer) string { return c.Name }),
	texts("c_address", plain, func(c *Customer) string { return c.Address }),
	numbers("c_nationkey", integer, dictionary, func(c *Customer) int64 { return c.Nation }),
	texts("c_phone", plain, func(c *Customer) string { return c.Phone }),
	numbers("c_acctbal", decimal, plain, func(c *Customer) int64 { return c.Balance }),
	texts("c_mktsegment", dictionary, func(c *Customer) string { return c.Segment }),
	texts("c_comment", plain, func(c *Customer) string { return c.Comment }),
}}

var segments = []string{"AUTOMOBILE", "BUILDING", "FURNITURE", "MACHINERY", "HOUSEHOLD"}

func customers(scale float64) int64 { return scaled(150_000, scale) }

// Customers gives 150,000 customers at scale 1, whose keys count from 1.
func Customers(scale float64) iter.Seq[Customer] {
	return func(yield func(Customer) bool) {
		d := newDice(3)
		for n := range customers(scale) {
			nation := d.between(0, 24)
			customer := Customer{
				Key: n + 1, Name: fmt.Sprintf("Customer#%09d", n+1), Address: d.address(), Nation: nation,
				Phone:   fmt.Sprintf("%d-%d-%d-%d", nation+10, d.between(100, 999), d.between(100, 999), d.between(1000, 9999)),
				Balance: d.between(-99_999, 999_999), Segment: d.oneOf(segments...), Comment: d.comment(29, 116),
			}
			if !yield(customer) {
				return
			}
		}
	}
}

func (d *dice) address() string {
	const alphabet = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789 ,"
	address := make([]byte, d.between(10, 40))
	for i := range address {
		address[i] = alphabet[d.random.IntN(len(alphabet))]
	}
	return string(address)
}
