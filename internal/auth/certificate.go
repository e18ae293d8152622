package auth

import (
	"cmp"
	"crypto/sha256"
	"crypto/tls"
	"crypto/x509"
	"encoding/hex"
	"encoding/pem"
	"errors"
	"fmt"

	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

const fingerprintBytes = 16

// ClientTLS is for dialling a daemon. A daemon is known by its group, not its
// host name, so one certificate can serve them all.
func (c *Credentials) ClientTLS() *tls.Config {
	current := c.content.Load()
	return &tls.Config{
		MinVersion:           tls.VersionTLS13,
		GetClientCertificate: func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return &current.certificate, nil },
		InsecureSkipVerify:   true, // VerifyConnection takes its place
		VerifyConnection: func(state tls.ConnectionState) error {
			peer, err := current.verify(state.PeerCertificates, x509.ExtKeyUsageServerAuth)
			if err == nil && !peer.IsServer() {
				err = fmt.Errorf("is that of %s, who is not in the group %s", peer.GetUser(), Servers)
			}
			if err != nil {
				return fault.Errorf(fault.Permission, "its certificate %v", err)
			}
			return nil
		},
	}
}

// ServerTLS is for a listener. It lets any handshake finish, so that the Guard
// can tell a caller why it is refused.
func (c *Credentials) ServerTLS() *tls.Config {
	return &tls.Config{
		MinVersion: tls.VersionTLS13,
		// The caller still has to prove that it holds the key of what it sends.
		ClientAuth:             tls.RequestClientCert,
		SessionTicketsDisabled: true,
		GetCertificate: func(*tls.ClientHelloInfo) (*tls.Certificate, error) {
			c.Refresh()
			return &c.content.Load().certificate, nil
		},
	}
}

// verify returns errors that follow the words "the certificate".
func (c *content) verify(chain []*x509.Certificate, usage x509.ExtKeyUsage) (Identity, error) {
	options := x509.VerifyOptions{Roots: c.roots, Intermediates: x509.NewCertPool(), KeyUsages: []x509.ExtKeyUsage{usage}}
	for _, certificate := range chain[1:] {
		options.Intermediates.AddCert(certificate)
	}
	_, err := chain[0].Verify(options)
	if _, foreign := errors.AsType[x509.UnknownAuthorityError](err); foreign {
		return Identity{}, errors.New("is from another cluster's authority")
	}
	id := identityOf(chain[0])
	if err == nil {
		err = checkNames(id.GetUser(), id.GetGroups())
	}
	if err != nil {
		return Identity{}, fmt.Errorf("is not valid (%w)", err)
	}
	return id, nil
}

// checkServes is verify for a daemon's own certificate, with which it both listens and dials.
func (c *content) checkServes() error {
	chain := []*x509.Certificate{c.certificate.Leaf}
	_, asServer := c.verify(chain, x509.ExtKeyUsageServerAuth)
	_, asClient := c.verify(chain, x509.ExtKeyUsageClientAuth)
	return cmp.Or(asServer, asClient)
}

// identityOf takes the user from the common name, and the groups from the organizations.
func identityOf(certificate *x509.Certificate) Identity {
	sum := sha256.Sum256(certificate.RawSubjectPublicKeyInfo)
	return Identity{&gfsv1.Identity{
		User: certificate.Subject.CommonName, Groups: certificate.Subject.Organization,
		Key: hex.EncodeToString(sum[:fingerprintBytes]), Expires: min(certificate.NotAfter.Unix(), maxUnixSeconds) * 1e9,
	}}
}

// maxUnixSeconds is the last that fits in nanoseconds. Certificates can last longer.
const maxUnixSeconds = 1<<63/1_000_000_000 - 1

// Describe returns whom a certificate or credentials file claims to be, even if it has expired.
func Describe(file string) (Identity, error) {
	certificate, err := readLeaf(file)
	if err != nil {
		return Identity{}, err
	}
	return identityOf(certificate), nil
}

// Hosts returns the names and addresses that the certificate in a file is for.
func Hosts(file string) ([]string, error) {
	certificate, err := readLeaf(file)
	if err != nil {
		return nil, err
	}
	hosts := certificate.DNSNames
	for _, ip := range certificate.IPAddresses {
		hosts = append(hosts, ip.String())
	}
	return hosts, nil
}

func readLeaf(file string) (*x509.Certificate, error) {
	data, _, err := readFile(file)
	if err != nil {
		return nil, err
	}
	for block, rest := pem.Decode(data); block != nil; block, rest = pem.Decode(rest) {
		if certificate, err := x509.ParseCertificate(block.Bytes); err == nil && !certificate.IsCA {
			return certificate, nil
		}
	}
	return nil, fault.Errorf(fault.Invalid, "%s has no certificate of a user or a server", file)
}

// CheckFingerprint refuses what cannot be an Identity's key.
func CheckFingerprint(key string) error {
	if raw, err := hex.DecodeString(key); err != nil || len(raw) != fingerprintBytes || hex.EncodeToString(raw) != key {
		return fault.Errorf(fault.Invalid, "a key's fingerprint is %d lower-case hexadecimal digits", 2*fingerprintBytes)
	}
	return nil
}
