package placement

import (
	"fmt"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs/master/internal/cluster"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const chunkSize = 10

// parse reads servers written as RACK/HOST, each followed by any of: * holds
// the chunk, ! damaged, ? silent, - draining, + nearly full, # full.
func parse(layout string) (servers []cluster.Server, holders []cluster.Holder) {
	fields := strings.Fields(layout)
	servers = make([]cluster.Server, len(fields))
	for i, field := range fields {
		has := func(mark string) bool { return strings.Contains(field, mark) }
		rack, host, _ := strings.Cut(strings.TrimRight(field, "*!?-+#"), "/")
		disk := &gfsv1.DiskStatus{UsedBytes: 100, FreeBytes: 900}
		if has("+") {
			disk = &gfsv1.DiskStatus{UsedBytes: 900, FreeBytes: 100}
		} else if has("#") {
			disk = &gfsv1.DiskStatus{UsedBytes: 999, FreeBytes: 1}
		}
		servers[i] = cluster.Server{
			Num: cluster.Num(i + 1), Rack: rack, Host: host, Live: true, Responsive: !has("?"), Draining: has("-"), Disks: []*gfsv1.DiskStatus{disk},
		}
		if has("*") {
			holders = append(holders, cluster.Holder{Server: &servers[i], Damaged: has("!")})
		}
	}
	return servers, holders
}

func describe(change Change, ok bool) string {
	var words []string
	if change.Add != nil {
		words = append(words, fmt.Sprint("add ", change.Add.Num))
	}
	if change.Drop != nil {
		words = append(words, fmt.Sprint("drop ", change.Drop.Num))
	}
	switch {
	case !ok:
		return "nothing"
	case len(words) == 0:
		return "mend"
	}
	return strings.Join(words, ", ")
}

func TestPlan(t *testing.T) {
	for _, test := range []struct {
		name, layout string
		goal         int
		want         string
	}{
		{"healthy", "a/1* b/2* a/3", 2, "nothing"},
		{"another rack comes first", "a/1* a/2 b/3+", 2, "add 3"},
		{"then another host", "a/1* a/1 a/2+", 2, "add 3"},
		{"then the emptier disk", "a/1* a/2+ a/3", 2, "add 3"},
		{"a full or draining server takes nothing", "a/1* b/2# b/3-", 2, "nothing"},
		{"a silent holder may come back", "a/1* a/2*? a/3 a/4", 3, "nothing"},
		{"damage is mended in place", "a/1*! a/2* a/3", 2, "mend"},
		{"mending comes before trimming", "a/1*! a/2* a/3*", 1, "mend"},
		{"a drain copies first", "a/1*- a/2*- a/3 a/4+", 2, "add 3"},
		{"and copies again", "a/1*- a/2*- a/3* a/4", 2, "add 4"},
		{"and removes after", "a/1*- a/2*- a/3* a/4*", 2, "drop 1"},
		{"trimming keeps both racks", "a/1* a/2*+ b/3*#", 2, "drop 2"},
		{"one rack is not enough when there are two", "a/1* a/2*+ b/3", 2, "add 3, drop 2"},
		{"two racks are enough when there are three", "a/1* a/2* b/3* c/4", 3, "nothing"},
		{"one host is not enough when there are two", "a/1*+ a/1* a/2", 2, "add 3, drop 1"},
	} {
		servers, holders := parse(test.layout)
		if got := describe(NewPlanner(servers, chunkSize).Plan(test.goal, holders, func(cluster.Num) bool { return false })); got != test.want {
			t.Errorf("%s: got %q, want %q", test.name, got, test.want)
		}
	}
}

func TestBusyServerIsWaitedForRatherThanLoseARack(t *testing.T) {
	for layout, want := range map[string]string{"a/1* b/2 a/3": "nothing", "a/1* b/2 b/3+": "add 3"} {
		servers, holders := parse(layout)
		if got := describe(NewPlanner(servers, chunkSize).Plan(2, holders, func(n cluster.Num) bool { return n == 2 })); got != want {
			t.Errorf("%s: got %q, want %q", layout, got, want)
		}
	}
}

func TestEmptyServerIsNotFloodedWithNewChunks(t *testing.T) {
	servers, _ := parse("a/1+ a/2")
	for range 100 {
		Pick(servers, nil, func(*cluster.Server) bool { return true }).Recent++
	}
	if fuller, emptier := servers[0].Recent, servers[1].Recent; fuller < 30 || fuller >= emptier {
		t.Fatalf("the fuller server got %v chunks and the emptier %v", fuller, emptier)
	}
}

func TestBalancer(t *testing.T) {
	for _, test := range []struct {
		name, layout string
		stored       []int64
		moves        int
	}{
		{"a new server fills to within the tolerance", "a/1* a/2", []int64{1000, 0}, 45},
		{"ordinary unevenness stays", "a/1* a/2", []int64{520, 480}, 0},
		{"so does a difference of a few chunks", "a/1* a/2", []int64{30, 0}, 0},
		{"a move never costs a rack", "a/1* b/2* b/3", []int64{1000, 300, 0}, 0},
		{"nor goes to a draining server", "a/1* a/2-", []int64{1000, 0}, 0},
	} {
		servers, holders := parse(test.layout)
		balancer, moves := NewPlanner(servers, chunkSize).NewBalancer(test.stored), 0
		for ; moves < 1000; moves++ {
			if _, ok := balancer.Move(chunkSize, holders); !ok {
				break
			}
		}
		if moves != test.moves {
			t.Errorf("%s: %d moves, want %d", test.name, moves, test.moves)
		}
	}
}
