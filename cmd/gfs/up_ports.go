package main

import (
	"encoding/json"
	"errors"
	"log/slog"
	"os"
	"path/filepath"
	"syscall"

	"github.com/gfskit/gfskit/internal/disk"
)

const portsName, portsVersion = "ports.json", 1

// ports is where 'gfs up' last listened. It keeps to them from start to start,
// because running clients, users' scripts and Hadoop's tokens name them.
type ports struct {
	Version int    `json:"version"`
	Master  string `json:"master"`
	Gateway string `json:"gateway"` // empty for none
}

// loadPorts gives the defaults in place of a file that it cannot read, which costs only the ports.
func loadPorts(dir string) (last ports) {
	if data, err := os.ReadFile(filepath.Join(dir, portsName)); err == nil && json.Unmarshal(data, &last) == nil && last.Version == portsVersion {
		return last
	}
	return ports{max(last.Version, portsVersion), anyLoopbackPort, defaultGateway}
}

// save leaves alone the file of a newer gfs.
func (p ports) save(dir string) error {
	if p.Version > portsVersion || p == loadPorts(dir) {
		return nil
	}
	data, err := json.Marshal(p)
	if err != nil {
		return err
	}
	return disk.WriteFile(disk.OS{}, filepath.Join(dir, portsName), data)
}

// startAt moves a daemon to a free port if its own is taken, unless the user has just chosen that.
func startAt[D any](listen string, chosen bool, logger *slog.Logger, start func(listen string) (D, error)) (D, error) {
	daemon, err := start(listen)
	if chosen || !errors.Is(err, syscall.EADDRINUSE) {
		return daemon, err
	}
	logger.Warn("the usual port is taken, so the daemon moves to another", "address", listen)
	return start(anyLoopbackPort)
}
