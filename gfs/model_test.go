package gfs_test

import (
	"context"
	"flag"
	"fmt"
	"io/fs"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
)

var modelSeeds = flag.Uint64("model.seeds", 2, "how many seeds TestAgainstModel tries")

type deletion struct {
	path string
	part tree
}

// model is the file system as simply as it can be put. Each operation does the
// same to the cluster, and returns whether the model allows it and what the cluster said.
type model struct {
	*cluster
	random *rand.Rand
	files  tree
	trash  []deletion

	succeeded map[string]bool // what has been covered
}

func (m *model) somePath() string {
	if known := slices.Sorted(maps.Keys(m.files)); len(known) > 0 && m.random.IntN(2) == 0 {
		return known[m.random.IntN(len(known))]
	}
	p := ""
	for range 1 + m.random.IntN(3) {
		p += "/" + string(rune('0'+m.random.IntN(3)))
	}
	return p
}

func (m *model) someData(maxBits int) []byte {
	return noise(m.random.Uint64(), 1+m.random.IntN(1<<(maxBits-m.random.IntN(8))))
}

func (m *model) put(p, _ string) (bool, error) {
	data, ok := m.someData(21), m.files.canHoldFile(p)
	if ok && m.files.has(p) {
		m.trash = append(m.trash, deletion{p, m.files.remove(p)})
	}
	if ok {
		m.files.graft(p, tree{"": {content: data}})
	}
	return ok, tryPut(m.t, m.Client, p, data, gfs.Overwrite())
}

func (m *model) change(p string, once bool, do func(f *gfs.File, old []byte) (offset int, data []byte, err error)) (bool, error) {
	f, err := m.OpenOrCreate(m.t.Context(), p)
	if ok := m.files.canHoldFile(p); err != nil || !ok {
		return ok, err
	}
	defer f.Close()
	n := m.files[p]
	offset, data, err := do(f, n.content)
	if n.final {
		wantError(m.t, err, gfs.ErrFinal)
		m.succeeded["a refusal by a final file"] = true
		return false, err
	}
	if m.files.inSeries(p) && !once {
		wantError(m.t, err, fs.ErrPermission)
		if !m.files.has(p) {
			m.files[p] = node{content: []byte{}} // opening has created it
		}
		return false, err
	}
	n.content = slices.Concat(n.content, make([]byte, max(0, offset+len(data)-len(n.content))))
	copy(n.content[offset:], data)
	m.files.graft(p, tree{"": n})
	return true, err
}

func (m *model) write(p, _ string) (bool, error) {
	return m.change(p, false, func(f *gfs.File, old []byte) (int, []byte, error) {
		offset, data := m.random.IntN(min(len(old), 2*mib)+mib), m.someData(19)
		_, err := f.WriteAt(data, int64(offset))
		return offset, data, err
	})
}

func (m *model) append(p, _ string) (bool, error) {
	once := m.random.IntN(2) == 0
	return m.change(p, once, func(f *gfs.File, old []byte) (int, []byte, error) {
		want, data := len(old), m.someData(18)
		if want%mib+len(data) > mib {
			want += mib - want%mib
		}
		add := f.Append
		if once {
			add = func(ctx context.Context, record []byte) (int64, error) { return f.AppendOnce(ctx, record, nil) }
		}
		offset, err := add(m.t.Context(), data)
		if err == nil && offset != int64(want) {
			err = fmt.Errorf("appended at %d, want %d", offset, want)
		}
		return want, data, err
	})
}

func (m *model) snapshot(from, to string) (bool, error) {
	ok := m.files.has(from) && m.files.canReceive(to)
	if ok {
		m.files.graft(to, m.files.cut(from))
	}
	return ok, m.Snapshot(m.t.Context(), from, to)
}

func (m *model) rename(from, to string) (bool, error) {
	ok := m.files.has(from) && (from == to || m.files.canReceive(to) && !strings.HasPrefix(to, from+"/"))
	if ok {
		m.files.graft(to, m.files.remove(from))
	}
	return ok, m.Rename(m.t.Context(), from, to)
}

func (m *model) delete(p, _ string) (bool, error) {
	ok := m.files.has(p)
	if ok {
		m.trash = append(m.trash, deletion{p, m.files.remove(p)})
	}
	return ok, m.RemoveAll(m.t.Context(), p)
}

func (m *model) purge(p, _ string) (bool, error) {
	return len(m.files.remove(p)) > 0, m.Purge(m.t.Context(), p)
}

func (m *model) undelete(p, _ string) (bool, error) {
	if len(m.trash) > 0 && m.random.IntN(2) == 0 {
		p = m.trash[m.random.IntN(len(m.trash))].path
	}
	err := m.Undelete(m.t.Context(), p)
	for _, d := range slices.Backward(m.trash) {
		if rest, ok := strings.CutPrefix(p, d.path); ok && d.part.has(rest) {
			if ok = !m.files.has(p) && !m.files.underFile(p); ok {
				m.files.graft(p, d.part.remove(rest))
			}
			return ok, err
		}
	}
	return false, err
}

func (m *model) restart(_, _ string) (bool, error) {
	servers := m.Chunkservers
	if m.random.IntN(2) == 0 {
		servers = servers[m.random.IntN(len(servers)):][:1]
	} else {
		m.Master.Stop()
	}
	for _, server := range servers {
		server.Stop()
	}
	m.Master.Start()
	for _, server := range servers {
		server.Start()
	}
	return true, nil
}

func (m *model) compare(content func(path string) bool) {
	m.t.Helper()
	seen := 0
	for info, err := range m.Walk(m.t.Context(), "/") {
		must(m.t, err)
		n := m.files[info.Path()]
		want := n.content
		if seen++; !m.files.has(info.Path()) || info.IsDir() != (want == nil) || info.Size() != int64(len(want)) {
			m.t.Fatalf("%v at %s, but the model has %d bytes", fs.FormatFileInfo(info), info.Path(), len(want))
		}
		if got := info.Attributes(); info.Final() != n.final || [3]string{got["x"], got["y"], got[gfs.OpenFileAttribute]} != n.attributes {
			m.t.Fatalf("%s has final=%t and %v, but the model has %t and %q", info.Path(), info.Final(), got, n.final, n.attributes)
		}
		if want != nil && content(info.Path()) {
			wantFile(m.t, m.Client, info.Path(), want)
		}
	}
	if seen != 1+len(m.files) {
		m.t.Fatalf("%d paths, but the model has %d", seen, 1+len(m.files))
	}
	which := m.random.IntN(len(attributeNames))
	want := slices.DeleteFunc(slices.Sorted(maps.Keys(m.files)), func(p string) bool { return m.files.isFile(p) || m.files[p].attributes[which] == "" })
	got := paths(m.t, m.DirsWithAttribute(m.t.Context(), attributeNames[which]))
	slices.Sort(got)
	if !slices.Equal(got, want) {
		m.t.Fatalf("%q have the attribute %s, but in the model %q", got, attributeNames[which], want)
	}
}

func TestAgainstModel(t *testing.T) {
	operations := map[string]func(*model, string, string) (bool, error){
		"put": (*model).put, "write": (*model).write, "append": (*model).append, "snapshot": (*model).snapshot, "rename": (*model).rename,
		"delete": (*model).delete, "purge": (*model).purge, "undelete": (*model).undelete, "restart": (*model).restart, "transact": (*model).transact,
	}
	mix := strings.Fields("put put write write write append append append append snapshot snapshot snapshot snapshot rename rename rename delete purge undelete undelete restart" + strings.Repeat(" transact", 16))
	for seed := range *modelSeeds {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			m := &model{cluster: start(t, master.Config{}, 3), random: rand.New(rand.NewPCG(seed, 0)), files: tree{}, succeeded: map[string]bool{}}
			for step := 0; step < 350 || len(m.succeeded) <= len(operations)+len(modelSteps); step++ {
				name, a, b := mix[m.random.IntN(len(mix))], m.somePath(), m.somePath()
				allowed, err := operations[name](m, a, b)
				if allowed != (err == nil) {
					t.Fatalf("step %d, %s %s %s: the model allows it: %v; the cluster says: %v", step, name, a, b, allowed, err)
				}
				if allowed {
					m.succeeded[name] = true
				}
				m.compare(func(path string) bool { return allowed && path == a || step%40 == 0 })
			}
			m.compare(func(string) bool { return true })
		})
	}
}
