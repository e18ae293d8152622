package auth

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"slices"
	"strings"
	"time"

	"github.com/gfskit/gfskit/internal/fault"
)

const (
	authorityLife = 20 * 365 * 24 * time.Hour
	// backdate lets a machine whose clock is behind accept a new certificate.
	backdate = time.Hour
)

// Authority issues a cluster's credentials. No daemon needs it.
type Authority struct {
	certificate *x509.Certificate
	key         crypto.PrivateKey
}

// NewAuthority returns the authority of a new cluster.
func NewAuthority() (*Authority, error) {
	// P-256 rather than Ed25519, which browsers refuse.
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, err
	}
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: "gfs authority " + strings.ToLower(rand.Text()[:8])},
		NotBefore: time.Now().Add(-backdate), NotAfter: time.Now().Add(authorityLife),
		IsCA: true, BasicConstraintsValid: true, MaxPathLenZero: true, KeyUsage: x509.KeyUsageCertSign,
	}
	der, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	if err != nil {
		return nil, err
	}
	certificate, err := x509.ParseCertificate(der)
	return &Authority{certificate, key}, err
}

// LoadAuthority reads what Encode wrote.
func LoadAuthority(file string) (*Authority, error) {
	data, _, err := readFile(file)
	if err != nil {
		return nil, err
	}
	pair, err := tls.X509KeyPair(data, data)
	if err != nil || !pair.Leaf.IsCA {
		return nil, fault.Errorf(fault.Invalid, "%s is not an authority's certificate and key", file)
	}
	return &Authority{pair.Leaf, pair.PrivateKey}, nil
}

// Certificate returns the public half, as PEM.
func (a *Authority) Certificate() []byte { return encodeCertificate(a.certificate.Raw) }

// Encode returns the certificate and the key, as PEM.
func (a *Authority) Encode() ([]byte, error) {
	key, err := encodeKey(a.key)
	return append(a.Certificate(), key...), err
}

func encodeKey(key crypto.PrivateKey) ([]byte, error) {
	der, err := x509.MarshalPKCS8PrivateKey(key)
	return pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), err
}

// Subject is whom credentials are for.
type Subject struct {
	User   string
	Groups []string
	// Hosts are the names and addresses under which HTTP clients reach a server.
	Hosts []string
	Life  time.Duration
}

// Issue returns a credentials file, and the certificate in it alone.
func (a *Authority) Issue(subject Subject) (file, certificate []byte, err error) {
	if err := checkNames(subject.User, subject.Groups); err != nil {
		return nil, nil, err
	}
	template := &x509.Certificate{
		Subject:   pkix.Name{CommonName: subject.User, Organization: subject.Groups},
		NotBefore: time.Now().Add(-backdate), NotAfter: time.Now().Add(subject.Life),
		BasicConstraintsValid: true, KeyUsage: x509.KeyUsageDigitalSignature, ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageClientAuth},
	}
	if template.NotAfter.After(a.certificate.NotAfter) {
		return nil, nil, fault.Errorf(fault.Invalid, "credentials cannot outlast their authority, which expires on %s", a.certificate.NotAfter.Format(time.DateOnly))
	}
	if slices.Contains(subject.Groups, Servers) {
		template.ExtKeyUsage = append(template.ExtKeyUsage, x509.ExtKeyUsageServerAuth)
	}
	for _, host := range subject.Hosts {
		if ip := net.ParseIP(host); ip != nil {
			template.IPAddresses = append(template.IPAddresses, ip)
		} else if host == "" || strings.ContainsAny(host, ":/ ") {
			return nil, nil, fault.Errorf(fault.Invalid, "%q is not a host name or an IP address", host)
		} else {
			template.DNSNames = append(template.DNSNames, host)
		}
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	if err != nil {
		return nil, nil, err
	}
	der, err := x509.CreateCertificate(rand.Reader, template, a.certificate, key.Public(), a.key)
	if err != nil {
		return nil, nil, err
	}
	encodedKey, err := encodeKey(key)
	return slices.Concat(encodeCertificate(der), encodedKey, a.Certificate()), encodeCertificate(der), err
}
