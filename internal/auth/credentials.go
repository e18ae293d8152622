package auth

import (
	"bytes"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gfskit/gfskit/internal/disk"
	"github.com/gfskit/gfskit/internal/fault"
)

// A credentials file is PEM, in one of three forms:
//
//	a certificate, its key, and the certificates of the authorities to trust
//	GFS TOKEN, and those authorities if the cluster uses TLS
//	GFS SECRET, for a cluster without TLS
//
// The GFS blocks have a Version header.
const (
	certificateBlock = "CERTIFICATE"
	secretBlock      = "GFS SECRET"
	tokenBlock       = "GFS TOKEN"
	blockVersion     = "1"
	maxFileBytes     = 1 << 20
)

// Credentials follow their file, so they can be renewed while in use. Nil
// credentials are none: no TLS, and nothing to present.
type Credentials struct {
	file    string
	content atomic.Pointer[content]

	mu         sync.Mutex
	guard      *Guard       // nil unless they are a daemon's own
	logger     *slog.Logger // nil to say nothing
	seen       fs.FileInfo
	generation uint64
}

type content struct {
	certificate   tls.Certificate // empty with a token or a secret
	authorities   []*x509.Certificate
	roots         *x509.CertPool // nil without TLS
	secret, token string
}

// Load reads a credentials file. The empty name gives nil.
func Load(file string) (*Credentials, error) {
	if file == "" {
		return nil, nil
	}
	loaded, info, err := read(file)
	if err != nil {
		return nil, err
	}
	c := &Credentials{file: file, seen: info}
	c.content.Store(loaded)
	return c, nil
}

// Generate writes a new secret to a file that only its owner can read, unless the file exists.
func Generate(file string) error {
	if _, err := Load(file); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return disk.WriteFile(disk.OS{}, file, ownBlock(secretBlock, rand.Text()))
}

func ownBlock(kind, text string) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: kind, Headers: map[string]string{"Version": blockVersion}, Bytes: []byte(text)})
}

func encodeCertificate(der []byte) []byte {
	return pem.EncodeToMemory(&pem.Block{Type: certificateBlock, Bytes: der})
}

func readFile(file string) ([]byte, fs.FileInfo, error) {
	f, err := os.Open(file)
	if err != nil {
		return nil, nil, fmt.Errorf("cannot read the credentials: %w", err)
	}
	defer f.Close()
	info, err := f.Stat()
	var data []byte
	if err == nil {
		data, err = io.ReadAll(io.LimitReader(f, maxFileBytes))
	}
	if err != nil {
		return nil, nil, fmt.Errorf("cannot read the credentials: %w", err)
	}
	return bytes.TrimPrefix(data, []byte("\uFEFF")), info, nil
}

func read(file string) (*content, fs.FileInfo, error) {
	data, info, err := readFile(file)
	if err != nil {
		return nil, nil, err
	}
	loaded, err := parse(data)
	if err != nil {
		return nil, nil, fault.Errorf(fault.Invalid, "%s %v", file, err)
	}
	return loaded, info, nil
}

// parse returns errors that follow the file's name.
func parse(data []byte) (*content, error) {
	c := new(content)
	var certificates []*x509.Certificate
	var key []byte
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		switch {
		case strings.HasPrefix(block.Type, "GFS ") && block.Headers["Version"] != blockVersion:
			return nil, errors.New("was written by a newer gfs; upgrade this one")
		case block.Type == secretBlock:
			c.secret = string(block.Bytes)
		case block.Type == tokenBlock:
			c.token = string(block.Bytes)
		case strings.HasPrefix(block.Type, "ENCRYPTED") || block.Headers["DEK-Info"] != "":
			return nil, errors.New("has an encrypted key; decrypt it with `openssl pkey`")
		case strings.HasSuffix(block.Type, "PRIVATE KEY"):
			key = pem.EncodeToMemory(block)
		case block.Type == certificateBlock:
			certificate, err := x509.ParseCertificate(block.Bytes)
			if err != nil {
				return nil, fmt.Errorf("has a certificate that cannot be read (%w)", err)
			}
			certificates = append(certificates, certificate)
		}
	}
	c.sort(certificates, key)
	leaf := c.certificate.Leaf
	switch {
	case key == nil && c.secret == "" && c.token == "" && len(certificates) > 0:
		return nil, errors.New("has no private key; credentials are a certificate, its key and the authority's certificate in one file")
	case key == nil && c.secret == "" && c.token == "":
		return nil, errors.New("is not a gfs credentials file; `gfs credentials` makes them")
	case c.secret != "" && (key != nil || c.roots != nil || c.token != ""):
		return nil, errors.New("mixes a secret with other credentials")
	case key == nil:
		return c, nil
	case leaf == nil:
		return nil, errors.New("has no certificate for its key")
	case leaf.IsCA && c.roots == nil:
		return nil, errors.New("is an authority's key, which only issues credentials; use `gfs credentials issue`")
	case c.roots == nil:
		return nil, errors.New("lacks the certificate of the cluster's authority; append it")
	case time.Now().After(leaf.NotAfter):
		return nil, fmt.Errorf("expired on %s; have it issued again", leaf.NotAfter.Format(time.DateTime+" MST"))
	}
	return c, nil
}

// sort finds the key's certificate. Any other is trusted if it is an authority's,
// and is sent along for peers that trust only an authority above it.
func (c *content) sort(certificates []*x509.Certificate, key []byte) {
	var chain [][]byte
	for _, certificate := range certificates {
		if pair, err := tls.X509KeyPair(encodeCertificate(certificate.Raw), key); err == nil {
			c.certificate = pair
		} else if certificate.IsCA {
			if c.roots == nil {
				c.roots = x509.NewCertPool()
			}
			c.roots.AddCert(certificate)
			c.authorities, chain = append(c.authorities, certificate), append(chain, certificate.Raw)
		}
	}
	if c.certificate.Leaf != nil {
		c.certificate.Certificate = append(c.certificate.Certificate, chain...)
	}
}

// UseTLS reports whether the cluster of these credentials does.
func (c *Credentials) UseTLS() bool { return c != nil && c.content.Load().roots != nil }

// Bearer returns the secret or token to send with each call, if there is one.
func (c *Credentials) Bearer() string {
	if c == nil {
		return ""
	}
	current := c.content.Load()
	return current.secret + current.token
}

// Expires returns when the certificate does, or the zero time if there is none.
func (c *Credentials) Expires() time.Time {
	if c == nil || c.content.Load().certificate.Leaf == nil {
		return time.Time{}
	}
	return c.content.Load().certificate.Leaf.NotAfter
}

// Fingerprint returns that of the certificate's key. There must be one.
func (c *Credentials) Fingerprint() string {
	return identityOf(c.content.Load().certificate.Leaf).GetKey()
}

// WithToken returns a credentials file for the same cluster that holds the token, and no key or secret.
func (c *Credentials) WithToken(token string) []byte {
	file := ownBlock(tokenBlock, token)
	if c != nil {
		for _, authority := range c.content.Load().authorities {
			file = append(file, encodeCertificate(authority.Raw)...)
		}
	}
	return file
}
