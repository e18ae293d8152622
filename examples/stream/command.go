package stream

import (
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/gfskit/gfskit/mapreduce"
)

// workDir returns the directory that the commands of one attempt share, with links to the job's files.
func (c *config) workDir(t *mapreduce.Task) (string, error) {
	root, err := t.TempDir()
	if err != nil {
		return "", err
	}
	dir := filepath.Join(root, "work")
	if err := os.Mkdir(dir, 0o700); errors.Is(err, fs.ErrExist) {
		return dir, nil
	} else if err != nil {
		return "", err
	}
	for name := range c.files {
		file, err := t.SideFile(name)
		if err == nil {
			file, err = filepath.Abs(file)
		}
		if err == nil {
			err = os.Symlink(file, filepath.Join(dir, name))
		}
		if err != nil {
			return "", err
		}
	}
	return dir, nil
}

var notAlphanumeric = regexp.MustCompile(`[^A-Za-z0-9]`)

// environment has each property under both its names, as scripts of every age expect.
func (c *config) environment(t *mapreduce.Task, isMap bool, about map[string]string) []string {
	info, kind := t.Info(), "r"
	values := map[string]string{jobNameKey: "stream"}
	maps.Copy(values, c.props.values)
	maps.Copy(values, about)
	if isMap {
		kind, values[mapsKey] = "m", strconv.Itoa(info.Tasks)
	}
	// Scripts take these apart at the underscores, so they have as many as Hadoop's.
	job := info.JobID + "_0001"
	task := fmt.Sprintf("%s_%s_%06d", job, kind, info.Index)
	values[jobIDKey], values[taskIDKey], values[attemptIDKey] = "job_"+job, "task_"+task, "attempt_"+task+"_"+info.AttemptID
	values[isMapKey], values[partitionKey] = strconv.FormatBool(isMap), strconv.Itoa(info.Index)

	env := os.Environ()
	for key, value := range values {
		env = append(env, notAlphanumeric.ReplaceAllString(key, "_")+"="+value)
		if old := oldNames[key]; old != "" {
			env = append(env, notAlphanumeric.ReplaceAllString(old, "_")+"="+value)
		}
	}
	return env
}

// launch starts the command. It stays in the task's process group, which the worker kills as a whole.
func (p *process) launch(stdin, stdout, stderr *os.File) (*exec.Cmd, error) {
	dir, err := p.workDir(p.task)
	if err != nil {
		return nil, err
	}
	program, err := findProgram(dir, p.args[0])
	if err != nil {
		return nil, err
	}
	sideEnv, err := p.openSides(filepath.Dir(dir))
	if err != nil {
		return nil, err
	}
	isMap := p.role == "mapper" || p.task.Info().Partitions > 0 // a combiner also runs over a state, after the shuffle
	// So that what sort and the like leave behind is removed with the attempt.
	env := append(p.environment(p.task, isMap, p.about), "TMPDIR="+filepath.Dir(dir), "PWD="+dir)
	start := func(args ...string) (*exec.Cmd, error) {
		args = append(args, p.args[1:]...)
		cmd := &exec.Cmd{Path: args[0], Args: args, Dir: dir, Env: slices.Concat(env, p.env, sideEnv), Stdin: stdin, Stdout: stdout, Stderr: stderr}
		return cmd, cmd.Start()
	}
	cmd, err := start(program)
	switch {
	case errors.Is(err, syscall.ENOEXEC): // a script with no #! line
		return start("/bin/sh", program)
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("the worker lacks the interpreter that the #! line of %s names, or that line ends in CRLF", p.args[0])
	}
	return cmd, err
}

// findProgram looks in the working directory, and then along PATH.
func findProgram(dir, name string) (string, error) {
	local := name
	if !filepath.IsAbs(name) {
		local = filepath.Join(dir, name)
	}
	if info, err := os.Stat(local); err == nil && !info.IsDir() {
		return local, nil
	}
	if !strings.Contains(name, "/") {
		if found, err := exec.LookPath(name); err == nil {
			return found, nil
		}
	}
	return "", fmt.Errorf("the worker has no program %s; if it is a file of yours, send it with -files", name)
}
