package testcluster

import (
	"context"
	"crypto/rand"
	"path/filepath"
)

func (c *Cluster) createAuthority(ctx context.Context) error {
	if !c.config.TLS || c.config.PKI != "" {
		return nil
	}
	c.config.PKI = filepath.Join(c.config.Dir, "pki")
	_, err := c.Run(ctx, "credentials", "init", c.config.PKI)
	return err
}

// PKI names a file in the authority's directory.
func (c *Cluster) PKI(name string) string { return filepath.Join(c.config.PKI, name) }

// Admin returns the admin's credentials file, or "" without TLS.
func (c *Cluster) Admin() string {
	if !c.config.TLS {
		return ""
	}
	return c.PKI("admin.pem")
}

// Issue returns a new credentials file, made with those flags of 'gfs credentials issue'.
func (c *Cluster) Issue(ctx context.Context, name string, flags ...string) (string, error) {
	file := filepath.Join(c.config.Dir, name+"-"+rand.Text()[:8]+".pem")
	_, err := c.Run(ctx, append([]string{"credentials", "issue", name, "--ca", c.config.PKI, "--output", file}, flags...)...)
	return file, err
}
