package rivals

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
)

func sortAbsent() error {
	if version, _ := exec.Command("sort", "--version").Output(); !bytes.Contains(version, []byte("GNU")) {
		return errors.New("GNU sort is not on PATH")
	}
	return nil
}

// GNUSort leaves the sorted lines of a local file in out/part-0, durably.
func GNUSort(ctx context.Context, in, out string, memoryBytes int64) error {
	if err := os.Mkdir(out, 0o777); err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, "sort", "--parallel=2", fmt.Sprintf("--buffer-size=%db", memoryBytes),
		"--temporary-directory", out, "--output", filepath.Join(out, "part-0"), in)
	cmd.Env = append(os.Environ(), "LC_ALL=C")
	if err := run(cmd, nil); err != nil {
		return err
	}
	return makeDurable(out, "part-*")
}
