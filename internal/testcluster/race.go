package testcluster

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
)

// RaceOptions returns a value for GORACE. Reports go to files in dir, since
// nobody reads the exit status of a killed process, and the second that the
// detector would sleep at every exit is dropped.
func RaceOptions(dir string) string {
	return fmt.Sprintf(`atexit_sleep_ms=0 log_path="%s"`, filepath.Join(dir, "race"))
}

// Races returns the reports of processes that ran with RaceOptions(dir).
func Races(dir string) error {
	names, err := filepath.Glob(filepath.Join(dir, "race.[0-9]*"))
	errs := []error{err}
	for _, name := range names {
		report, err := os.ReadFile(name)
		errs = append(errs, err, errors.New(string(report)))
	}
	return errors.Join(errs...)
}
