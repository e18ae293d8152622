package auth

import (
	"cmp"
	"crypto/x509"
	"errors"
	"fmt"
	"log/slog"
	"os"
)

// Refresh reads the file again if it has changed, and returns how often it has
// been renewed. The old content stands while the file is unfit: in the middle
// of a copy, or when the wrong one was copied.
func (c *Credentials) Refresh() (generation uint64) {
	if c == nil {
		return 0
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	info, err := os.Stat(c.file)
	if err != nil || os.SameFile(info, c.seen) && info.ModTime().Equal(c.seen.ModTime()) && info.Size() == c.seen.Size() {
		return c.generation
	}
	c.seen = info
	loaded, _, err := read(c.file)
	if err == nil {
		err = c.checkSuccessor(loaded)
	}
	logger := cmp.Or(c.logger, slog.New(slog.DiscardHandler))
	if err != nil {
		logger.Error("keeping the old credentials", "file", c.file, "error", err)
		return c.generation
	}
	c.content.Store(loaded)
	c.generation++
	logger.Info("renewed the credentials", "file", c.file, "expires", c.Expires())
	return c.generation
}

func (c *Credentials) checkSuccessor(next *content) error {
	old := c.content.Load()
	if next.form() != old.form() {
		return errors.New("the new credentials are of another kind")
	}
	if next.certificate.Leaf == nil {
		return nil
	}
	holder, wasServer := identityOf(next.certificate.Leaf), identityOf(old.certificate.Leaf).IsServer()
	if holder.IsServer() != wasServer {
		return errors.New("a user's credentials and a server's cannot take each other's place")
	}
	// The peers trust what the old file does, so a new authority has to be added a step before.
	chain := append([]*x509.Certificate{next.certificate.Leaf}, next.authorities...)
	_, err := old.verify(chain, x509.ExtKeyUsageClientAuth)
	if err == nil && wasServer {
		err = next.checkServes()
	}
	if err != nil {
		return fmt.Errorf("the new certificate %w", err)
	}
	if c.guard != nil {
		return c.guard.Check(holder)
	}
	return nil
}

// form must not change under a running process, which chose its transport by it.
func (c *content) form() [3]bool { return [3]bool{c.roots != nil, c.secret != "", c.token != ""} }

// LogRenewals makes the guard say what became of each change to its credentials file.
func (g *Guard) LogRenewals(logger *slog.Logger) {
	if g.own != nil {
		g.own.mu.Lock()
		defer g.own.mu.Unlock()
		g.own.logger = logger
	}
}
