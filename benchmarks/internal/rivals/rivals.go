// Package rivals starts, drives and stops the systems that gfs is compared with.
// benchmarks/install-peers installs them; nothing here does.
package rivals

import (
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/gfskit/gfskit/internal/testcluster"
)

// Names lists the systems, as --peers names them.
var Names = []string{"hdfs", "moosefs", "hadoop", "spark", "duckdb", "sort", "kafka"}

// Absent returns why one of Names cannot run here, or nil if it can.
func Absent(name string) error {
	switch name {
	case "hdfs", "hadoop":
		return needs("hadoop", "java", "javac")
	case "spark":
		return needs("spark", "java", "javac", "jar")
	case "kafka":
		return needs("kafka", "java", "javac")
	case "moosefs":
		return mooseFSAbsent()
	case "sort":
		return sortAbsent()
	default:
		return needs(name)
	}
}

func needs(installation string, programs ...string) error {
	if _, err := os.Stat(installed(installation, "installed")); err != nil {
		return fmt.Errorf("run `benchmarks/install-peers %s`", installation)
	}
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			return errors.New(program + " is not on PATH")
		}
	}
	return nil
}

// installed names a file in the directory that install-peers fills.
func installed(path ...string) string {
	cache := os.Getenv("XDG_CACHE_HOME")
	if cache == "" {
		cache = filepath.Join(os.Getenv("HOME"), ".cache")
	}
	return filepath.Join(cache, "gfskit", "peers", filepath.Join(path...))
}

// run runs a command to its end. With no writer, its stdout goes to the null device.
func run(cmd *exec.Cmd, stdout io.Writer) error {
	if stdout == nil {
		null, err := os.OpenFile(os.DevNull, os.O_WRONLY, 0)
		if err != nil {
			return err
		}
		defer null.Close()
		stdout = null
	}
	cmd.Stdout = stdout
	_, err := testcluster.Output(cmd)
	return err
}
