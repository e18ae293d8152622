package dashboard

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"encoding/base64"
	"errors"
	"net/http"
	"net/url"
	"strings"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/fault"
)

const (
	// maxCookieBytes is about the most that a browser keeps.
	maxCookieBytes = 4000
	maxFormBytes   = 16 << 10
)

// sessions keeps tokens in cookies. A browser sends a cookie to every port of
// a host, and a token can also write files and run jobs. So the cookie holds
// it sealed, with a key that lives only in this process.
type sessions struct {
	guard *auth.Guard
	seal  cipher.AEAD
}

func newSessions(guard *auth.Guard) *sessions {
	key := make([]byte, 32)
	rand.Read(key)
	block, _ := aes.NewCipher(key) // the size is a valid one
	seal, _ := cipher.NewGCMWithRandomNonce(block)
	return &sessions{guard, seal}
}

// cookie is named for the port, which is what tells the clusters of one host apart.
func cookie(r *http.Request, value string) *http.Cookie {
	return &http.Cookie{
		Name: "gfs-session-" + (&url.URL{Host: r.Host}).Port(), Value: value, Path: "/",
		HttpOnly: true, SameSite: http.SameSiteStrictMode, Secure: r.TLS != nil,
	}
}

// token returns that of the request's cookie, or "".
func (s *sessions) token(r *http.Request) string {
	c, err := r.Cookie(cookie(r, "").Name)
	if err != nil {
		return ""
	}
	sealed, err := base64.RawURLEncoding.DecodeString(c.Value)
	if err != nil {
		return ""
	}
	token, err := s.seal.Open(nil, nil, sealed, nil)
	if err != nil {
		return ""
	}
	return string(token)
}

// errSignedOut is for a visitor who has shown nothing, and needs no explanation.
var errSignedOut = fault.Errorf(fault.Permission, "sign in first")

// identify checks the credentials on every request, so that expiry and
// revocation hold. A header comes before the cookie, and that before a certificate.
func (s *sessions) identify(r *http.Request) (auth.Identity, error) {
	header, token := r.Header.Get(auth.BearerHeader) != "", s.token(r)
	if header {
		token = ""
	}
	caller, err := s.guard.Authenticate(r, token)
	if certified := r.TLS != nil && len(r.TLS.PeerCertificates) > 0; err != nil && token == "" && !header && !certified {
		err = errSignedOut
	}
	return caller, err
}

func (s *sessions) begin(w http.ResponseWriter, r *http.Request, token string) error {
	if token = strings.TrimSpace(token); token == "" {
		return errSignedOut
	}
	if _, err := s.guard.Authenticate(r, token); err != nil {
		return err
	}
	value := base64.RawURLEncoding.EncodeToString(s.seal.Seal(nil, nil, []byte(token), nil))
	if len(value) > maxCookieBytes {
		return fault.Errorf(fault.Permission, "the token names too many groups to fit in a cookie; use a client certificate")
	}
	http.SetCookie(w, cookie(r, value))
	return nil
}

// signedIn lets only known visitors through, and moves a token from the address into a cookie.
func (d *Dashboard) signedIn(next http.HandlerFunc) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		if query := r.URL.Query(); query.Has("token") {
			if err := d.sessions.begin(w, r, query.Get("token")); err != nil {
				d.refuse(w, err)
				return
			}
			query.Del("token")
			http.Redirect(w, r, (&url.URL{Path: r.URL.Path, RawQuery: query.Encode()}).String(), http.StatusSeeOther)
			return
		}
		caller, err := d.sessions.identify(r)
		if err != nil {
			d.refuse(w, err)
			return
		}
		next(w, r.WithContext(auth.WithCaller(r.Context(), caller)))
	}
}

type sessionPage struct {
	Caller  auth.Identity
	Cookie  bool
	Refusal string
}

func (d *Dashboard) refuse(w http.ResponseWriter, err error) {
	if fault.KindOf(err) == fault.Unavailable {
		d.fail(w, view{Section: "Session"}, err)
		return
	}
	var page sessionPage
	if !errors.Is(err, errSignedOut) {
		page.Refusal = err.Error()
	}
	w.Header().Set("WWW-Authenticate", "Bearer")
	d.renderSession(w, http.StatusUnauthorized, page)
}

func (d *Dashboard) renderSession(w http.ResponseWriter, code int, page sessionPage) {
	// Under no-referrer, a browser would post this page's form with "Origin: null".
	w.Header().Set("Referrer-Policy", "same-origin")
	d.render(w, code, "session", view{Section: "Session", User: page.Caller.GetUser(), Data: page})
}

func (d *Dashboard) showSession(w http.ResponseWriter, r *http.Request) {
	caller, _ := d.sessions.identify(r) // whoever is refused gets the form
	d.renderSession(w, http.StatusOK, sessionPage{Caller: caller, Cookie: d.sessions.token(r) != ""})
}

func (d *Dashboard) changeSession(w http.ResponseWriter, r *http.Request) {
	if new(http.CrossOriginProtection).Check(r) != nil {
		d.fail(w, view{Section: "Session"}, fault.Errorf(fault.Permission, "the form was sent from another site"))
		return
	}
	r.Body = http.MaxBytesReader(w, r.Body, maxFormBytes)
	if r.PostFormValue("end") != "" {
		gone := cookie(r, "")
		gone.MaxAge = -1
		http.SetCookie(w, gone)
	} else if err := d.sessions.begin(w, r, r.PostFormValue("token")); err != nil {
		d.refuse(w, err)
		return
	}
	http.Redirect(w, r, "/", http.StatusSeeOther)
}
