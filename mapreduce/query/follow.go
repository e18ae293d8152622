package query

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/format/value"
	"github.com/gfskit/gfskit/mapreduce"
	"github.com/gfskit/gfskit/mapreduce/internal/checkpoint"
	"github.com/gfskit/gfskit/mapreduce/internal/submit"
	"github.com/gfskit/gfskit/mapreduce/query/internal/expr"
	"github.com/gfskit/gfskit/mapreduce/query/internal/sink"
	"github.com/gfskit/gfskit/mapreduce/query/internal/source"
)

// A table's columns are there for good, so one odd event must not bring thousands.
const maxFirstColumns, maxAddedColumns = 1000, 100

// follow settles the types of a run whose output lasts. Those that the user has named come first,
// then those of earlier runs, and the sample has a say only in what is new.
func (p *params) follow(sample *source.Table, e earlier, opts mapreduce.Options) (*plan, error) {
	if !e.hasRows && !sample.Empty { // records that were all refused have fixed nothing
		e.record = record{Input: blank(structOf(e.Input)).Fields}
	}
	if tracks(opts) {
		if err := checkWriting(e.Input, sample); err != nil {
			return nil, err
		}
	}
	p.Adds = !opts.Cumulative
	p.Input = forLater(structOf(sample.Schema), structOf(sample.Seen), p.Adds && p.Format.sink().FixedScale()).Fields
	for _, key := range sample.Keys {
		p.Input[p.Input.Index(key)] = sample.Schema[sample.Schema.Index(key)]
	}
	var err error
	if p.Adds {
		err = p.followTable(sample, e.record, tracks(opts))
	} else {
		err = p.followState(sample, e.Input, e.hasRows)
	}
	if err != nil {
		return nil, err
	}
	compiled, err := compile(*p)
	if err != nil {
		return nil, err
	}
	p.Commit = p.commitFor(compiled, e, opts)
	return compiled, nil
}

// checkWriting keeps a decimal mark or an order of dates that earlier files have shown from being applied to files that may have another.
func checkWriting(last value.Schema, sample *source.Table) error {
	for _, old := range last {
		now := memberOf(structOf(sample.Seen), old.Name)
		if old.Type.Written != "" && now.Kind == value.Text && !slices.Contains(sample.Declared, old.Name) {
			return mistake("--schema", "earlier runs have read %[1]s as %[2]v, but the input no longer shows that, and may be written in another way; "+
				"if the new files are like the old, give --schema '%[1]s=%[2]v', or else that type with the other ending (/point or /comma, /dmy or /mdy)",
				value.QuoteName(old.Name), old.Type)
		}
	}
	return nil
}

// followTable gives each field that passes through to a column of the table that column's type.
// So it also adds the fields that this sample lacks. If all pass through, they get the table's order.
func (p *params) followTable(sample *source.Table, last record, tracks bool) error {
	p.Table = last.Columns
	fixed, numbers := p.Format.sink().FixedScale(), anyNumbers
	if fixed {
		numbers = keepNumbers
	}
	if tracks { // any other run may well have another input
		p.Input = mergedFields(last.Input, p.Input, numbers)
	}
	paths, err := p.passing()
	if err != nil {
		return err
	}
	for _, column := range p.Table {
		path := paths[column.Name]
		if path == nil {
			continue
		}
		// A part of text only suggests its types. It does show that a code such as 123 is to stay a string.
		sampled, _ := p.Input.Find(path)
		isCode := column.Type.Kind == value.Text && (sampled.Kind.IsNumber() || sampled.Kind == value.Bool)
		if fixed || isCode || sampled.Kind == value.Null {
			p.Input = source.WithField(p.Input, path, merged(column.Type, sampled, numbers))
		}
	}
	p.restoreDeclared(sample.Schema)
	if !p.takesAll() {
		return nil
	}
	rank := func(f value.Field) uint { return uint(p.Table.Index(f.Name)) } // new columns come last
	slices.SortStableFunc(p.Input, func(a, b value.Field) int { return cmp.Compare(rank(a), rank(b)) })
	return p.dropUnwelcome(sample.Seen)
}

// dropUnwelcome takes the new fields out of the Input that cannot become columns, and that the user has not named.
// A row that has a value in one is then a bad record, and the others go on.
func (p *params) dropUnwelcome(seen value.Schema) error {
	named := p.namedFields()
	isNew := func(f value.Field) bool { return p.Table.Index(f.Name) < 0 && !named[f.Name] }
	p.Input = slices.DeleteFunc(p.Input, func(f value.Field) bool { return isNew(f) && (p.hasHeader() || p.isHiddenByKey(f.Name)) })
	isInferred := func(f value.Field) bool { return isNew(f) && seen.Index(f.Name) >= 0 }
	rest := slices.DeleteFunc(slices.Clone(p.Input), isInferred)
	switch inferred := len(p.Input) - len(rest); {
	case p.Table == nil && inferred > maxFirstColumns:
		return mistake("--columns", "the sample has %d fields, and a table takes no more than %d by itself; list those that it is to have", inferred, maxFirstColumns)
	case p.Table != nil && (inferred > maxAddedColumns || len(p.Table)+inferred > maxFirstColumns):
		p.Input = rest
	}
	return nil
}

// hasHeader reports whether the run adds to a table that cannot gain columns.
func (p *params) hasHeader() bool {
	name := p.Format.sink().Name
	return p.Table != nil && (name == sink.CSV || name == sink.TSV)
}

// namedFields returns the input's columns that some flag names. A mistake in one is left for compile to report.
func (p *params) namedFields() map[string]bool {
	named := map[string]bool{}
	l, _ := p.layOut(nil)
	scope := expr.NewScope(p.Input)
	for _, it := range l.items {
		_, _ = scope.Compile(it.Text)
		named[it.Name] = named[it.Name] || it.flag == "--columns" // it takes the place of such a field
	}
	if p.Where != "" {
		_, _ = scope.Filter(p.Where)
	}
	for _, path := range scope.Columns() {
		named[path[0]] = true
	}
	for _, name := range p.Declared {
		if path := p.Input.Path(name); path != nil {
			named[path[0]] = true
		}
	}
	return named
}

// restoreDeclared gives the fields whose types the user has named those types again.
func (p *params) restoreDeclared(sample value.Schema) {
	for _, name := range p.Declared {
		path := sample.Path(name)
		named, _ := sample.Find(path)
		p.Input = source.WithField(p.Input, path, named)
	}
}

// passing returns the path of each field that is a column of the result, by the name of the column.
func (p *params) passing() (map[string][]string, error) {
	l, err := p.layOut(p.Table)
	if err != nil {
		return nil, err
	}
	paths := map[string][]string{}
	for _, it := range l.items[:l.shown] {
		if it.whole {
			paths[it.Name] = []string{it.Name}
			continue
		}
		// Without a schema any field is known. What is no field gives an error or no path.
		if e, err := expr.NewScope(nil).Compile(it.Text); err == nil && e.Path != nil {
			paths[it.Name] = e.Path
			if known := p.Input.Path(strings.Join(e.Path, ".")); known != nil {
				paths[it.Name] = known
			}
		}
	}
	return paths, nil
}

// followState lets a cumulative run read wider numbers than the last, since its state has each exactly.
// An int that makes a group stays one, because a decimal has another key.
func (p *params) followState(sample *source.Table, last value.Schema, hasState bool) error {
	p.Input = mergedFields(last, p.Input, exactNumbers)
	p.restoreDeclared(sample.Schema)
	if !hasState {
		return nil
	}
	p.Totals = last
	compiled, err := compile(*p)
	if err != nil {
		return err
	}
	for _, path := range compiled.input.Columns {
		old, _ := last.Find(path)
		if now, _ := p.Input.Find(path); !continuesState(old, now, compiled.groupsBy(path)) {
			p.Input = source.WithField(p.Input, path, old)
		}
	}
	p.restoreDeclared(sample.Schema) // so only a type that the user has named can still be wrong
	for _, path := range compiled.input.Columns {
		old, _ := last.Find(path)
		if now, _ := p.Input.Find(path); !continuesState(old, now, compiled.groupsBy(path)) {
			return mistake("--schema", "the totals so far have read %s as %v, and cannot go on with %v; keep the type, or give %s", strings.Join(path, "."), old, now, checkpoint.StartAgain)
		}
	}
	return nil
}

func (p *plan) groupsBy(path []string) bool {
	return slices.ContainsFunc(p.keyFields, func(key []string) bool { return isWithin(path, key) })
}

func isWithin(path, outer []string) bool {
	return len(outer) <= len(path) && slices.Equal(outer, path[:len(outer)])
}

// commitFor returns what the runner is to guard and to store.
func (p *params) commitFor(compiled *plan, e earlier, opts mapreduce.Options) *submit.Columns {
	next := record{Version: recordVersion, Format: p.Format.Name, Columns: compiled.columns, Input: e.Input}
	if p.Adds {
		next.Columns = mergedFields(p.Table, compiled.columns, keepNumbers)
	}
	var used value.Schema
	for _, path := range compiled.input.Columns {
		t, _ := p.Input.Find(path)
		used = source.WithField(used, path, t)
	}
	commit := &submit.Columns{Seen: e.id}
	switch {
	case opts.Cumulative:
		next.Input, commit.Params = used, p.stateParams(compiled)
	case opts.Incremental: // a type that one run is given, as for mending bad records, does not become that of the others
		next.Input = mergedFields(e.Input, used, keepNumbers)
	}
	encoded, _ := json.Marshal(next) // as the parameters will be
	// While there are no rows, an unchanged file could let a run with other types commit after this one.
	if opts.Cumulative || !e.hasRows || !bytes.Equal(encoded, e.file) {
		commit.Next = encoded
	}
	return commit
}

// stateParams are what shapes a cumulative state, beside the types. The state has their JSON, so a field that is renamed outdates it.
func (p *params) stateParams(compiled *plan) []byte {
	state := struct {
		Where              string
		GroupBy, Aggregate []string
	}{Where: p.Where}
	for _, it := range compiled.items {
		if it.isAggregate {
			state.Aggregate = append(state.Aggregate, it.Text)
		} else {
			state.GroupBy = append(state.GroupBy, it.Text)
		}
	}
	encoded, _ := json.Marshal(state)
	return encoded
}

// ColumnsOfOutput is called by the runner.
func (p params) ColumnsOfOutput() *submit.Columns { return p.Commit }
