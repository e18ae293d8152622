package tpch

import "testing"

func TestTheKeysOfTheTablesAgree(t *testing.T) {
	const scale = 0.002
	known := map[int64]bool{}
	for customer := range Customers(scale) {
		known[customer.Key] = true
	}
	orders, buyers := map[int64]Order{}, map[int64]bool{}
	for order := range Orders(scale) {
		orders[order.Key], buyers[order.Customer] = order, true
		if !known[order.Customer] || order.Customer%3 == 0 {
			t.Fatalf("order %d has the customer %d", order.Key, order.Customer)
		}
	}
	if len(known) != 300 || len(buyers) != 200 || len(orders) != 3000 {
		t.Errorf("%d customers, of whom %d have made %d orders", len(known), len(buyers), len(orders))
	}
	lines := map[int64]int64{}
	for item := range Items(scale) {
		lines[item.Order]++
		order, ok := orders[item.Order]
		if wait := item.Shipped - order.Date; !ok || item.Line != lines[item.Order] || item.Line > 7 || wait < 1 || wait > 121 {
			t.Fatalf("%+v does not suit its order, %+v", item, order)
		}
	}
	if len(lines) != len(orders) {
		t.Errorf("%d orders of %d have items", len(lines), len(orders))
	}
}
