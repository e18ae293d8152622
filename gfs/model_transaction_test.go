package gfs_test

import (
	"maps"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/gfskit/gfskit/gfs"
)

// modelSteps each add to a transaction, do the same to the model, and return whether the model allows it.
var modelSteps = map[string]func(m *model, tx *gfs.Transaction, a, b string) bool{
	"step: commit": (*model).commitStep,
	"step: mkdir": func(m *model, tx *gfs.Transaction, p, _ string) bool {
		tx.MkdirAll(p)
		ok := !m.files.isFile(p) && !m.files.underFile(p)
		m.files.graft(p, tree{"": m.files[p]})
		return ok
	},
	"step: remove": func(m *model, tx *gfs.Transaction, p, _ string) bool {
		tx.RemoveAll(p)
		return m.discard(p)
	},
	"step: supersede": func(m *model, tx *gfs.Transaction, from, to string) bool {
		tx.Supersede(from, to)
		return m.files.has(from) && (from == to || m.supersede(from, to))
	},
	"step: merge":        mergeStep(gfs.ReplaceNothing),
	"step: merge files":  mergeStep(gfs.ReplaceFiles),
	"step: merge leaves": mergeStep(gfs.ReplaceLeaves),
	"step: attribute": func(m *model, tx *gfs.Transaction, p, _ string) bool {
		n, ok := m.files[p]
		which, value := m.someAttribute()
		tx.SetAttribute(p, attributeNames[which], value)
		n.attributes[which] = value
		m.files[p] = n
		return ok
	},
	"step: final": func(m *model, tx *gfs.Transaction, p, _ string) bool {
		tx.MakeFinal(p)
		n := m.files[p]
		n.final = true
		m.files[p] = n
		return m.files.isFile(p)
	},
	"step: continue": (*model).continueStep,
}

func (m *model) someAttribute() (which int, value string) {
	which = m.random.IntN(len(attributeNames))
	if which == openFile {
		return which, []string{"", "0", "1"}[m.random.IntN(3)]
	}
	return which, "ab"[:m.random.IntN(3)]
}

// continueStep often finds a file and starts its series first, which chance seldom would.
func (m *model) continueStep(tx *gfs.Transaction, p, _ string) bool {
	for tries := m.random.IntN(20); tries > 0 && !m.files.isFile(p); tries-- {
		p = m.somePath()
	}
	dir := path.Dir(p)
	name := func(open string) {
		n := m.files[dir]
		n.attributes[openFile] = open
		m.files[dir] = n
	}
	if dir != "/" && m.files.has(dir) && m.random.IntN(4) > 0 {
		tx.SetAttribute(dir, gfs.OpenFileAttribute, path.Base(p))
		name(path.Base(p))
	}
	tx.Continue(p)
	number, err := strconv.Atoi(path.Base(p))
	next := strconv.Itoa(number + 1)
	if err != nil || !m.files.inSeries(p) || !m.files.isFile(p) || m.files.has(path.Join(dir, next)) {
		return false
	}
	n := m.files[p]
	n.final = true
	m.files[p], m.files[path.Join(dir, next)] = n, node{content: []byte{}}
	name(next)
	return true
}

func (m *model) transact(p, _ string) (bool, error) {
	files, trash := maps.Clone(m.files), m.trash
	var tx gfs.Transaction
	ok := m.condition(&tx, p)
	holds, names := ok, slices.Sorted(maps.Keys(modelSteps))
	var steps []string
	for range 1 + m.random.IntN(3) {
		name := names[m.random.IntN(len(names))]
		steps = append(steps, name)
		if !modelSteps[name](m, &tx, m.somePath(), m.somePath()) {
			ok = false
			break
		}
	}
	err := m.Transact(m.t.Context(), &tx)
	if !holds {
		wantError(m.t, err, gfs.ErrCondition)
	}
	if !ok {
		m.files, m.trash = files, trash
		return false, err
	}
	for _, name := range steps {
		m.succeeded[name] = true
	}
	return true, err
}

func (m *model) condition(tx *gfs.Transaction, p string) (holds bool) {
	switch m.random.IntN(8) {
	case 0:
		tx.IfAbsent(p)
		return !m.files.has(p)
	case 1:
		which, value := m.someAttribute()
		tx.IfAttribute(p, attributeNames[which], value)
		return m.files.has(p) && m.files[p].attributes[which] == value
	case 2:
		if info, err := m.Stat(m.t.Context(), p); err == nil {
			asked := []string{p, m.somePath()}[m.random.IntN(2)]
			tx.IfID(asked, info.ID())
			return asked == p
		}
	}
	return true
}

func (m *model) commitStep(tx *gfs.Transaction, p, _ string) bool {
	w, err := m.Create(m.t.Context(), p, gfs.Overwrite())
	if err != nil { // before the transaction, something is in the way
		tx.Remove("/absent")
		return false
	}
	m.t.Cleanup(w.Abort)
	data, ok := m.someData(12), m.files.canHoldFile(p)
	must(m.t, failure(w.Write(data)))
	tx.Commit(w)
	m.discard(p)
	m.files.graft(p, tree{"": {content: data}})
	return ok
}

func (m *model) discard(p string) bool {
	if !m.files.has(p) {
		return false
	}
	m.trash = append(m.trash, deletion{p, m.files.remove(p)})
	return true
}

func (m *model) supersede(from, to string) bool {
	if strings.HasPrefix(to, from+"/") || !m.files.canReceive(to) && (!m.files.has(to) || m.files.isFile(from) != m.files.isFile(to)) {
		return false
	}
	part := m.files.remove(from)
	m.discard(to)
	m.files.graft(to, part)
	return true
}

// mergeStep merges directories more often than chance would.
func mergeStep(mode gfs.MergeMode) func(*model, *gfs.Transaction, string, string) bool {
	return func(m *model, tx *gfs.Transaction, from, to string) bool {
		if m.random.IntN(2) == 0 {
			from, to = from[:2], to[:2]
		}
		tx.Merge(from, to, mode)
		if !m.files.has(from) || m.files.isFile(from) || m.files.isFile(to) || strings.HasPrefix(to+"/", from+"/") {
			return false
		}
		if !m.files.has(to) {
			return m.supersede(from, to)
		}
		return m.merge(from, from, to, mode)
	}
}

func (m *model) merge(staged, from, to string, mode gfs.MergeMode) bool {
	for _, source := range m.files.children(from) {
		target, isFile := path.Join(to, path.Base(source)), m.files.isFile(source)
		isLeaf := !slices.ContainsFunc(m.files.children(source), func(p string) bool { return !m.files.isFile(p) })
		var ok bool
		switch {
		case !m.files.has(target):
			ok = m.supersede(source, target)
		case isFile != m.files.isFile(target), strings.HasPrefix(staged+"/", target+"/"):
		case isFile:
			ok = mode != gfs.ReplaceNothing && m.supersede(source, target)
		case isLeaf && mode == gfs.ReplaceLeaves:
			ok = m.supersede(source, target)
		default:
			ok = m.merge(staged, source, target, mode)
		}
		if !ok {
			return false
		}
	}
	delete(m.files, from)
	return true
}

func (t tree) children(dir string) []string {
	return slices.DeleteFunc(slices.Sorted(maps.Keys(t)), func(p string) bool { return path.Dir(p) != dir })
}
