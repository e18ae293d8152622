package master

import (
	"errors"

	"github.com/gfskit/gfskit/gfs/master/internal/namespace"
	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/observe"
)

var (
	leaderGauge    = observe.NewGauge("gfs_master_is_leader", "Whether this master serves as the leader.")
	hasLeaderGauge = observe.NewGauge("gfs_master_has_leader", "Whether this master has heard from a leader lately.")
	logFullGauge   = observe.NewGauge("gfs_master_log_full", "Whether the log's disk is full, so that only reads and deletions work.")
	appliedGauge   = observe.NewGauge("gfs_master_log_applied_commands", "Commands that this process has applied from the log.")
	levelGauge     = observe.NewGauge("gfs_master_feature_level", "The feature level, which rises once every server has been upgraded.")
	filesGauge     = observe.NewGauge("gfs_master_files", "Files in the namespace.")

	// Only the leader knows these well.
	votersGauge   = observe.NewGauge("gfs_master_voters", "Voting masters, live or silent.", "state")
	serversGauge  = observe.NewGauge("gfs_master_chunkservers", "Chunkservers: live, draining or dead.", "state")
	usedGauge     = observe.NewGauge("gfs_master_used_bytes", "Bytes in replicas on live chunkservers.")
	capacityGauge = observe.NewGauge("gfs_master_capacity_bytes", "Bytes that replicas could fill on live chunkservers, with each file system counted once.")
	haltedGauge   = observe.NewGauge("gfs_master_deletion_halted", "Whether the master deletes nothing until an admin has looked; see gfs status.")
	chunksGauge   = observe.NewGauge("gfs_master_chunks", "Chunks in the cluster.")
	unwellGauge   = observe.NewGauge("gfs_master_unhealthy_chunks", "Chunks that are under_replicated, missing or corrupt.", "health")
)

var (
	errNoLeader = errors.New("no leader")
	errLost     = errors.New("its directory is gone")
	errStopping = errors.New("stopping")
)

func (s *Server) publish(to observe.Observer) {
	to.Require(s.ready)
	to.Measure(s.measure)
	to.Measure(s.measureChunks) // apart, since it may have to wait for a survey
}

func (s *Server) leads() bool {
	leading := s.gate.Leading.Load()
	return leading != nil && leading.Context.Err() == nil
}

func (s *Server) ready() error {
	switch leader := s.parts.Peers.Leader(); {
	case s.life.Err() != nil:
		return errStopping
	case s.gate.Stale.Load() != nil && s.parts.Log.Lost() != nil:
		return errLost
	case leader == "" || leader == s.Addr() && !s.leads():
		return errNoLeader
	}
	return nil
}

func (s *Server) measure(report observe.Report) {
	p, leads := &s.parts, s.leads()
	report(leaderGauge, observe.Bool(leads))
	report(hasLeaderGauge, observe.Bool(p.Peers.Leader() != ""))
	if s.gate.Always.Load() == nil { // the log is not open yet
		return
	}
	report(logFullGauge, observe.Bool(p.Log.Full()))
	report(levelGauge, float64(p.Store.Level()))
	report(appliedGauge, float64(p.Store.Changes()))
	p.Store.Read(func(state *namespace.State) { report(filesGauge, float64(state.Files())) })
	if leads {
		s.measureMembers(report)
	}
}

func (s *Server) measureMembers(report observe.Report) {
	p := &s.parts
	heard := map[bool]float64{}
	for _, m := range p.Log.View().GetMembers() {
		if !m.GetShadow() {
			heard[p.Peers.Heard(m.GetId())]++
		}
	}
	report(votersGauge, heard[true], "live")
	report(votersGauge, heard[false], "silent")

	var total disk.Total
	counts := map[string]float64{"live": 0, "draining": 0, "dead": 0}
	for _, server := range p.Registry.Listed() {
		switch {
		case !server.Live:
			counts["dead"]++
			continue
		case server.Draining:
			counts["draining"]++
		default:
			counts["live"]++
		}
		total.Add(server.Disks)
	}
	for state, n := range counts {
		report(serversGauge, n, state)
	}
	report(usedGauge, float64(total.Used))
	report(capacityGauge, float64(total.Capacity()))
	report(haltedGauge, observe.Bool(p.Registry.Halted() != ""))
}

func (s *Server) measureChunks(report observe.Report) {
	if !s.leads() {
		return
	}
	health := s.parts.Monitor.Health()
	report(chunksGauge, float64(health.Chunks))
	report(unwellGauge, float64(health.UnderReplicated), "under_replicated")
	report(unwellGauge, float64(health.Missing), "missing")
	report(unwellGauge, float64(health.Corrupt), "corrupt")
}
