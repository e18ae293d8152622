package query

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce/query/internal/expr"
)

// A layout lists the values of a result's row: its columns, and then those that only name its partitions or sort it.
type layout struct {
	items      []item
	shown      int   // of the items, the columns
	partitions []int // places among the items
	order      []sortKey
}

type item struct {
	expr.Item
	flag        string // that has listed it
	isAggregate bool
	whole       bool // it is a column of the input, and its name may be any text
}

type sortKey struct {
	place int
	down  bool
}

// all is the item of --columns that stands for those of the input.
const all = "*"

func (s Select) columns() string {
	if s.Columns == "" && !s.hasGroups() {
		return all
	}
	return s.Columns
}

func (s Select) takesAll() bool {
	texts, _ := expr.Split(s.columns()) // layOut reports an error
	return slices.Contains(texts, all)
}

// layOut reads the lists of a Select. It needs no more of the input than its columns' names.
func (s Select) layOut(input value.Schema) (l layout, _ error) {
	err := cmp.Or(l.addColumns("--columns", s.columns(), false), l.addColumns("--group-by", s.GroupBy, false), l.addColumns("--aggregate", s.Aggregate, true))
	if err != nil {
		return l, err
	}
	listed := layout{items: slices.Clone(l.items)}
	l.expandAll(input)
	// A field that a key would hide is left out of all if it is listed under another name.
	l.items = slices.DeleteFunc(l.items, func(it item) bool { return it.whole && listed.find(it.Text) >= 0 && s.isHiddenByKey(it.Name) })
	if i := slices.IndexFunc(l.items, func(it item) bool { return it.whole && s.isHiddenByKey(it.Name) }); i >= 0 {
		return l, blame("--partition-by", s.errHiddenByKey(l.items[i].Name))
	}
	l.shown = len(l.items)
	return l, cmp.Or(blame("--partition-by", l.addPartitions(s.PartitionBy)), blame("--sort", l.addOrder(s.Sort, s.hasGroups())))
}

// isHiddenByKey reports whether a key of the partitions has a field's name, in any letter case, and is not that field.
func (s Select) isHiddenByKey(name string) bool {
	keys, _ := expr.ParseList(s.PartitionBy) // layOut reports an error
	return slices.ContainsFunc(keys, func(key expr.Item) bool {
		return strings.EqualFold(key.Name, name) && (key.Name != name || value.UnquoteName(key.Text) != name)
	})
}

func (l *layout) addColumns(flag, list string, areAggregates bool) error {
	if list == "" {
		return nil
	}
	items, err := expr.ParseList(list)
	if err != nil {
		return blame(flag, err)
	}
	for _, it := range items {
		if l.named(it.Name) >= 0 {
			return mistake(flag, "two columns of the result are named %q; give one another name, as in NAME=%s", it.Name, it.Text)
		}
		l.items = append(l.items, item{Item: it, flag: flag, isAggregate: areAggregates})
	}
	return nil
}

// expandAll puts the input's columns in the place of all. A later item takes the place of the column whose name it has.
func (l *layout) expandAll(input value.Schema) {
	at := slices.IndexFunc(l.items, func(it item) bool { return it.Name == all && it.Text == all && it.flag == "--columns" })
	if at < 0 {
		return
	}
	before, after := layout{items: l.items[:at]}, layout{items: l.items[at+1:]}
	l.items = slices.Clone(before.items)
	for _, name := range input.Names() {
		if place := after.named(name); place >= 0 {
			l.items = append(l.items, after.items[place])
			after.items = slices.Delete(after.items, place, place+1)
		} else if before.named(name) < 0 {
			l.items = append(l.items, item{Item: expr.Item{Name: name, Text: value.QuoteName(name)}, flag: "--columns", whole: true})
		}
	}
	l.items = append(l.items, after.items...)
}

func (l *layout) named(name string) int {
	return slices.IndexFunc(l.items, func(it item) bool { return it.Name == name })
}

// find returns the place of the item that an expression stands for, by its name or else by its text, or -1.
func (l *layout) find(text string) int {
	if place := l.named(value.UnquoteName(text)); place >= 0 {
		return place
	}
	return slices.IndexFunc(l.items, func(it item) bool { return it.Text == text })
}

// addPartitions makes a further key of the groups, if there are any, of a partition's key that is not a column.
func (l *layout) addPartitions(list string) error {
	if list == "" {
		return nil
	}
	items, err := expr.ParseList(list)
	if err != nil {
		return err
	}
	var keys []string
	for _, it := range items {
		place := l.named(it.Name)
		switch function, _, isCall := strings.Cut(it.Text, "("); {
		case isCall && it.Name == it.Text:
			return fmt.Errorf("its directories need a name, as in %s=%s", cmp.Or(strings.TrimSpace(function), "NAME"), it.Text)
		case place < 0:
			place = len(l.items)
			l.items = append(l.items, l.renamed(it))
		case place != l.find(it.Text) && l.items[place].Text != it.Text && place < l.shown:
			return fmt.Errorf("the result has another column named %q, which readers would take for this key; give one of them another name", it.Name)
		}
		l.partitions, keys = append(l.partitions, place), append(keys, it.Name)
	}
	return hive.CheckKeys(keys)
}

// renamed returns a partition's key, which may be another name for a column of the result.
func (l *layout) renamed(key expr.Item) item {
	it := item{Item: key, flag: "--partition-by"}
	if place := l.find(key.Text); place >= 0 {
		it.Text, it.isAggregate = l.items[place].Text, l.items[place].isAggregate
	}
	return it
}

// addOrder takes what is not an item yet for a further aggregate, if there are groups.
func (l *layout) addOrder(list string, hasGroups bool) error {
	if list == "" {
		return nil
	}
	texts, err := expr.Split(list)
	if err != nil {
		return err
	}
	for _, text := range texts {
		text, down := strings.CutPrefix(strings.TrimSpace(text), "-")
		if err := checkDirection(text); err != nil {
			return err
		}
		parsed, err := expr.ParseList(text)
		if err != nil {
			return err
		}
		if len(parsed) == 0 {
			return errors.New(`a "-" needs something to sort by after it`)
		}
		place := l.find(parsed[0].Text)
		if place < 0 {
			place = len(l.items)
			l.items = append(l.items, item{Item: parsed[0], flag: "--sort", isAggregate: hasGroups})
		}
		l.order = append(l.order, sortKey{place, down})
	}
	return nil
}

// checkDirection has a hint for the way in which SQL says it.
func checkDirection(text string) error {
	space := strings.LastIndexByte(text, ' ')
	key, last := strings.TrimSpace(text[:space+1]), strings.ToLower(text[space+1:])
	endsInOperator := strings.LastIndexAny(key, "+-*/%<>=") == len(key)-1
	switch {
	case endsInOperator:
	case last == "desc":
		return fmt.Errorf("to sort downwards, write -%s", key)
	case last == "asc":
		return fmt.Errorf("to sort upwards, write only %s", key)
	}
	return nil
}
