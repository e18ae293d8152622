package child

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"strconv"
	"strings"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// An Account is the user of this machine that children run as. Nil is the worker's own.
type Account struct {
	name     string
	uid, gid uint32
	groups   []uint32
}

// LookupAccount finds an account, and makes sure that this process can switch to it.
func LookupAccount(name string) (*Account, error) {
	found, err := user.Lookup(name)
	if errors.As(err, new(user.UnknownUserError)) {
		return nil, errors.New("this machine has no such account")
	} else if err != nil {
		return nil, err
	}
	groups, err := found.GroupIds()
	if err != nil {
		return nil, err
	}
	var ids []uint32
	for _, text := range append([]string{found.Uid, found.Gid}, groups...) {
		id, err := strconv.ParseUint(text, 10, 32)
		if err != nil {
			return nil, err
		}
		ids = append(ids, uint32(id))
	}
	a := &Account{name: name, uid: ids[0], gid: ids[1], groups: ids[2:]}
	if a.uid == 0 || int(a.uid) == os.Geteuid() {
		return nil, errors.New("it is root or the worker's own account, so it would isolate nothing")
	}
	if _, err := a.Test("-d", "/"); err != nil {
		return nil, fmt.Errorf("the worker cannot switch to that account (%w); start it as root", err)
	}
	return a, nil
}

// Test reports whether test(1), run as the account, holds for a file. That heeds ACLs, as mode bits would not.
func (a *Account) Test(flag, path string) (bool, error) {
	cmd := &exec.Cmd{Path: "/bin/sh", Args: []string{"sh", "-c", `test "$1" "$2"`, "sh", flag, path}, Env: []string{}, Dir: "/", SysProcAttr: attributes(a)}
	err := cmd.Run()
	if exit, ok := errors.AsType[*exec.ExitError](err); ok && exit.ExitCode() == 1 {
		return false, nil
	}
	return err == nil, err
}

// Give makes a file the account's.
func (a *Account) Give(path string) error {
	if a == nil {
		return nil
	}
	return os.Lchown(path, int(a.uid), int(a.gid))
}

// Open opens a file that a child wrote directly in its job's directory. It
// refuses what a child may have put there instead: a link of either kind to
// someone else's file, or a pipe that would block.
func (a *Account) Open(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDONLY|noFollow|NoBlock, 0)
	if err != nil {
		return nil, err
	}
	info, err := file.Stat()
	if err == nil && (!info.Mode().IsRegular() || a != nil && ownerOf(info) != a.uid) {
		err = fmt.Errorf("%s is not a file that a task wrote", path)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

// environment is the worker's without its GFS_ variables, and leads a task's own client to the job's token.
func environment(cfg *pb.ChildConfig, a *Account) (env []string) {
	for _, variable := range os.Environ() {
		if !strings.HasPrefix(variable, "GFS_") {
			env = append(env, variable)
		}
	}
	env = append(env, marker+"="+version, "GFS_MASTER="+strings.Join(cfg.Masters, ","))
	if cfg.CredentialsFile != "" {
		env = append(env, "GFS_CREDENTIALS="+cfg.CredentialsFile)
	}
	if a != nil { // of two values, exec keeps the last
		env = append(env, "HOME="+cfg.Dir, "USER="+a.name, "LOGNAME="+a.name)
	}
	return env
}
