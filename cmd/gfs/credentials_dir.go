package main

import (
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/disk"
)

// An authorityDir holds a cluster's authority, and a copy of each certificate
// that it has issued, so that one whose file is lost can still be revoked.
type authorityDir string

const (
	authorityFile   = "ca.key"
	certificateFile = "ca.crt"
	serverFile      = "server.pem"
	adminFile       = "admin.pem"
	issuedDir       = "issued"
)

func (d authorityDir) file(name string) string { return filepath.Join(string(d), name) }

func serverSubject(subject auth.Subject) auth.Subject {
	hosts := slices.Concat(subject.Hosts, []string{"localhost", "127.0.0.1", "::1"})
	subject.Groups, subject.Hosts = []string{auth.Servers}, slices.Compact(slices.Sorted(slices.Values(hosts)))
	return subject
}

// create takes the servers' hosts, and the life of both credentials, from subject.
func (d authorityDir) create(subject auth.Subject) error {
	if entries, err := os.ReadDir(string(d)); len(entries) > 0 {
		return refusal("init", string(d), "is not empty; an authority needs a directory of its own")
	} else if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	authority, err := auth.NewAuthority()
	if err != nil {
		return err
	}
	subject.User = "server"
	server := serverSubject(subject)
	if _, _, err := authority.Issue(server); err != nil { // before anything is written
		return err
	}
	key, err := authority.Encode()
	if err != nil {
		return err
	}
	if err := disk.MkdirAll(disk.OS{}, d.file(issuedDir)); err != nil {
		return err
	}
	return errors.Join(
		disk.WriteFile(disk.OS{}, d.file(authorityFile), key),
		disk.WriteFile(disk.OS{}, d.file(certificateFile), authority.Certificate()),
		d.issue(server, d.file(serverFile)),
		d.issue(auth.Subject{User: auth.AdminUser, Groups: []string{auth.Admins}, Life: subject.Life}, d.file(adminFile)),
	)
}

func (d authorityDir) issue(subject auth.Subject, name string) error {
	authority, err := auth.LoadAuthority(d.file(authorityFile))
	if errors.Is(err, fs.ErrNotExist) {
		return fmt.Errorf("%s has no authority; `gfs credentials init` creates one", d)
	} else if err != nil {
		return err
	}
	file, certificate, err := authority.Issue(subject)
	if err != nil {
		return err
	}
	// The copy comes first: nothing exists that cannot be revoked.
	record := filepath.Join(d.file(issuedDir), subject.User+"."+strings.ToLower(rand.Text()[:8])+".crt")
	if err := disk.WriteFile(disk.OS{}, record, certificate); err != nil {
		return err
	}
	return unstaged(disk.WriteFile(disk.OS{}, filepath.Clean(name), file), name+disk.TempSuffix, name)
}

func (d authorityDir) issuedTo(user string) (files []string, err error) {
	entries, err := os.ReadDir(d.file(issuedDir))
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		if file := filepath.Join(d.file(issuedDir), entry.Name()); filepath.Ext(file) == ".crt" {
			holder, err := auth.Describe(file)
			if err != nil {
				return nil, err
			}
			if holder.GetUser() == user && holder.IsServer() {
				return nil, refusal("revoke", user, "that would stop the daemons that use these credentials; renew theirs, and name the old file")
			} else if holder.GetUser() == user {
				files = append(files, file)
			}
		}
	}
	if len(files) == 0 {
		return nil, fmt.Errorf("%s has issued nothing to %q", d, user)
	}
	return files, nil
}
