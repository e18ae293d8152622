package main

import (
	"cmp"
	"fmt"

	"github.com/gfskit/gfskit/internal/bytesize"
)

func (s *statusJSON) print(out *output) {
	fmt.Fprintln(out, "Data:    ", s.verdict())
	for _, warning := range s.Warnings {
		fmt.Fprintln(out, "Warning: ", out.name(warning))
	}
	fmt.Fprintf(out, "Holds:    %s in %s of up to %s, replication %d\n",
		plural(s.Files, "file"), plural(s.Chunks, "chunk"), bytesize.Size(s.ChunkSize), s.Replication)
	fmt.Fprintf(out, "Space:    %s used, %s free\n", approx(s.Used), approx(s.Free))
	fmt.Fprintf(out, "Master:   %s, cluster %s, feature level %d\n", out.name(cmp.Or(s.Leader, "no leader")), out.name(s.ClusterID), s.FeatureLevel)

	var rows [][]string
	if len(s.Masters) > 1 {
		for _, m := range s.Masters {
			state := serverJSON{Live: m.Live}.state()
			if !m.Live && s.Leader == "" {
				state = "unknown" // only a leader hears from all
			}
			rows = append(rows, []string{m.Address, state, m.role(s.Leader)})
		}
		out.table([]string{"MASTER", "STATE", "ROLE"}, rows)
	}

	rows = nil
	for _, c := range s.Chunkservers {
		state := c.state()
		if c.Live && c.Draining {
			state = "draining"
		}
		rows = append(rows, []string{c.Address, state, c.Host, cmp.Or(c.Rack, "-"), fmt.Sprint(c.Replicas), approx(c.Used), approx(c.Free)})
	}
	out.table([]string{"CHUNKSERVER", "STATE", "HOST", "RACK", "REPLICAS", "USED", "FREE"}, rows)

	rows = nil
	for _, w := range s.Workers {
		rows = append(rows, []string{w.Address, w.state(), w.Host, cmp.Or(w.Rack, "-"), fmt.Sprintf("%d of %d", w.Running, w.Slots)})
	}
	out.table([]string{"WORKER", "STATE", "HOST", "RACK", "TASKS"}, rows)
}

// verdict gives the worst thing that is true of the data.
func (s *statusJSON) verdict() string {
	switch {
	case s.Missing > 0:
		return fmt.Sprintf("UNREADABLE in part: no live replica of %s; 'gfs fsck' names the files, or 'gfs fsck /.trash'", plural(s.Missing, "chunk"))
	case s.Corrupt > 0:
		return fmt.Sprintf("AT RISK: a corrupt replica of %s; 'gfs fsck', or 'gfs fsck /.trash', says whether all can be read", plural(s.Corrupt, "chunk"))
	case s.UnderReplicated > 0:
		return fmt.Sprintf("AT RISK: too few replicas of %s, though all can be read", plural(s.UnderReplicated, "chunk"))
	case s.Replication == 1:
		return "safe while no disk fails: every chunk has its replicas, but replication is 1"
	}
	return "safe: every chunk has all its replicas"
}

func (s serverJSON) state() string {
	if s.Live {
		return "live"
	}
	return "DEAD"
}

func (m masterJSON) role(leader string) string {
	switch {
	case m.Address == leader:
		return "leader"
	case m.Shadow:
		return "shadow"
	}
	return "follower"
}
