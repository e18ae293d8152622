package rowtext

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/json"
	"github.com/gfskit/gfskit/internal/format/value"
)

// A JSONDecoder reads some fields of lines that are objects. It checks the syntax of the whole line,
// but the types of only those fields. Of two keys that are the same, the last counts. It is for one goroutine.
type JSONDecoder struct {
	root   *node
	echoes []echo

	scanner json.Scanner
	row     value.Row
	misfit  *misfit // why the line failed, unless it is malformed
	// The items of lists and structs. The first used of them belong to this line.
	items []*[]value.Value
	used  int
}

// NewJSONDecoder returns a decoder of the fields that have the wanted paths. An empty path gives null.
func NewJSONDecoder(schema value.Schema, wanted [][]string, opts Options) (*JSONDecoder, error) {
	places, echoes, err := sortOut(schema, wanted)
	if err != nil {
		return nil, err
	}
	root := newPartNode(nil, value.Type{Kind: value.Struct, Fields: schema}, wanted, places, false, opts)
	return &JSONDecoder{root: root, echoes: echoes}, nil
}

// Decode fills a row that has a place for each wanted field. A field that the line lacks is null.
// The values share the line's memory, and are valid until the next call.
func (d *JSONDecoder) Decode(line string, row value.Row) error {
	line = d.start(line)
	d.row = row
	clear(row)
	if line == "" || line[0] != '{' || d.members(d.root, line, 0, row) != len(line) {
		err := checkObject(&d.scanner, line)
		if err != nil {
			return err
		}
		return d.misfit
	}
	for _, e := range d.echoes {
		e.fill(row)
	}
	return nil
}

func (d *JSONDecoder) start(line string) string {
	d.misfit, d.used = nil, 0
	return d.scanner.Start(line)
}

// members reads the object at i. Like the other methods, it returns the index after it, or json.Failed.
func (d *JSONDecoder) members(n *node, s string, i int, to []value.Value) int {
	var key *json.Lead[*node]
	for {
		key, i = n.keys.Next(&d.scanner, s, i, key)
		switch {
		case key == nil:
			return i
		case key.Meaning == nil:
			i = d.scanner.Skip(s, i)
		case key.Meaning.parts != nil:
			i = d.readParts(key.Meaning, s, i)
		case key.Meaning.unknown:
			i = d.readNull(key.Meaning, s, i)
		default:
			i = d.read(key.Meaning, s, i, &to[key.Meaning.place])
		}
		if i == json.Failed {
			return i
		}
	}
}

func (d *JSONDecoder) readParts(n *node, s string, i int) int {
	for _, place := range n.parts {
		if !d.row[place].IsNull() { // the key has come before
			d.row[place] = value.Value{}
		}
	}
	if i < len(s) && s[i] == '{' {
		return d.members(n, s, i, d.row)
	}
	return d.readNull(n, s, i)
}

// readNull takes the only value that fits every field.
func (d *JSONDecoder) readNull(n *node, s string, i int) int {
	if strings.HasPrefix(s[i:], "null") {
		return i + len("null")
	}
	return d.refuse(n, s, i, "")
}

func (d *JSONDecoder) read(n *node, s string, i int, to *value.Value) int {
	if i == len(s) {
		return json.Failed
	}
	switch first, kind := s[i], n.typ.Kind; {
	case first == '"' && kind == value.Text:
		text, end := d.scanner.Text(s, i)
		*to = value.OfText(text)
		return end
	case first == '"' && kind != value.JSON:
		return d.readString(n, s, i, to)
	case first == 'n':
		*to = value.Value{}
		return d.scanner.Skip(s, i)
	case kind.IsNumber():
		number, scale, end := shortNumber(s, i, '.')
		if end != json.Failed && n.short(to, number, scale, s[i:end]) {
			return end
		}
	case first == '{' && kind == value.Struct:
		members := d.newItems(len(n.typ.Fields))
		*to = value.OfStruct(members)
		return d.members(n, s, i, *members)
	case first == '[' && kind == value.List:
		return d.readList(n, s, i, to)
	}
	return d.readOther(n, s, i, to)
}

func (d *JSONDecoder) readString(n *node, s string, i int, to *value.Value) int {
	text, end := d.scanner.Text(s, i)
	var v value.Value
	var doubt string
	if m, ok := strictMoment(text); ok {
		v = spelled(n.moment(m), text)
	} else if n.declared || n.typ.Kind == value.Float && isNonFinite(text) {
		text = strings.TrimSpace(text)
		if n.meansNull(text) {
			*to = v
			return end
		}
		v, doubt = n.parse(text)
	}
	if v.IsNull() {
		return d.refuse(n, s, i, doubt)
	}
	*to = v
	return end
}

func (d *JSONDecoder) readList(n *node, s string, i int, to *value.Value) int {
	items := d.newItems(0)
	*to = value.OfList(items)
	end := d.scanner.Elements(s, i, func(i int) int {
		*items = append(*items, value.Value{})
		return d.read(n.elem, s, i, &(*items)[len(*items)-1])
	})
	if d.misfit != nil { // --schema cannot name what is in a list
		d.misfit.remedy, d.misfit.remedyPath = remedyFor(n.typ, s, i), n.path
	}
	return end
}

// readOther reads what is rare, or is wanted as it is written.
func (d *JSONDecoder) readOther(n *node, s string, i int, to *value.Value) int {
	end := d.scanner.Skip(s, i)
	if end == json.Failed {
		return end
	}
	text, v := s[i:end], value.Value{}
	switch kind := n.typ.Kind; {
	case kind == value.JSON:
		v = value.OfJSON(strings.ToValidUTF8(d.scanner.Compact(text), "\uFFFD"))
	case kind == value.Text && n.declared:
		v = value.OfText(strings.ToValidUTF8(d.scanner.Compact(text), "\uFFFD"))
	case kind == value.Bool && (text == "true" || text == "false"):
		v = value.OfBool(text == "true")
	case kind == value.Bool && n.declared && (text == "1" || text == "0"):
		v = value.OfBool(text == "1")
	case kind.IsNumber():
		number, ok := numeralOf(text)
		if ok {
			v = spelled(n.number(number), text)
		}
	}
	if v.IsNull() {
		return d.refuse(n, s, i, "")
	}
	*to = v
	return end
}

// newItems returns some nulls that last until the next line.
func (d *JSONDecoder) newItems(n int) *[]value.Value {
	if d.used == len(d.items) {
		d.items = append(d.items, new([]value.Value))
	}
	items := d.items[d.used]
	d.used++
	*items = slices.Grow((*items)[:0], n)[:n]
	clear(*items)
	return items
}

// refuse notes that the value at i does not fit, unless it is malformed.
func (d *JSONDecoder) refuse(n *node, s string, i int, doubt string) int {
	end := d.scanner.Skip(s, i)
	if end == json.Failed {
		return end
	}
	d.misfit = n.newMisfit(fmt.Sprintf("%.60s", d.scanner.Compact(s[i:end])), doubt, remedyFor(n.typ, s, i))
	if n.unknown {
		d.misfit.flaw = unknownFlaw
	}
	return json.Failed
}

// remedyFor returns a type like t that also holds the value at i.
func remedyFor(t value.Type, s string, i int) value.Type {
	var met shape
	var sc json.Scanner
	if sc.Skip(s, i) != json.Failed {
		met.addJSON(&sc, s, i, 0)
	}
	return widened(t, met.typeOf(true), value.JSON)
}
