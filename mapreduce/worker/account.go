package worker

import (
	"fmt"
	"path/filepath"

	"github.com/gfskit/gfskit/mapreduce/internal/child"
)

// chooseAccount settles whom tasks run as, and refuses an account that could take the worker's place.
func (s *Server) chooseAccount(name string) (err error) {
	if name == "" {
		// With a secret in place of TLS, every submitter holds the worker's credentials anyway.
		if s.guard.Credentials().UseTLS() {
			s.log.Warn("tasks run under the worker's own account, so any job can read the worker's credentials; set --task-user")
		}
		return nil
	}
	if s.account, err = child.LookupAccount(name); err != nil || s.target.Credentials == "" {
		return err
	}
	for _, flag := range []string{"-r", "-w", "-O"} {
		if can, err := s.account.Test(flag, s.target.Credentials); err != nil {
			return err
		} else if can {
			return fmt.Errorf("that account can read or change the worker's credentials; make %s the worker's, with mode 0600", s.target.Credentials)
		}
	}
	return nil
}

// checkHome makes sure that tasks can reach the worker's directory, and cannot put another in its place.
func (s *Server) checkHome(home string) error {
	if s.account == nil {
		return nil
	}
	if can, err := s.account.Test("-x", home); err != nil {
		return err
	} else if !can {
		return fmt.Errorf("that account cannot reach %s; let it enter the directories above (chmod o+x)", home)
	}
	for dir := home; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		holds := map[string]bool{}
		for _, flag := range []string{"-O", "-w", "-k"} {
			var err error
			if holds[flag], err = s.account.Test(flag, dir); err != nil {
				return err
			}
		}
		if holds["-O"] || holds["-w"] && !holds["-k"] {
			return fmt.Errorf("that account can change %s, and so the worker's own files; choose another --dir", dir)
		}
	}
	return nil
}
