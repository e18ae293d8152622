package gateway

import (
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gfskit/gfskit/internal/timetext"
)

// tokenParam carries a token for clients that cannot set a header, as it does for WebHDFS.
const tokenParam = "delegation"

// params are a URL's. Getting a bad one sets err, which never quotes a name or
// a value: after a slip in a URL, either can hold the token.
type params struct {
	values url.Values
	err    error
}

// parseParams refuses what it does not know. A misspelt "producer" would otherwise store duplicates.
func parseParams(query string, allowed []string) (params, error) {
	values, err := url.ParseQuery(query)
	if err != nil {
		return params{}, badRequest.errorf("the query is not URL-encoded")
	}
	for name, given := range values {
		if name != tokenParam && !slices.Contains(allowed, name) {
			return params{}, badRequest.errorf("the query has an unknown parameter; this method takes %s", strings.Join(allowed, ", "))
		}
		if len(given) > 1 {
			return params{}, badRequest.errorf("the query has %s twice", name)
		}
	}
	return params{values: values}, nil
}

func (p *params) invalid(name, want string) {
	if p.err == nil {
		p.err = badRequest.errorf("%s takes %s", name, want)
	}
}

// name returns "" only if the parameter is absent.
func (p *params) name(name string) string {
	if p.values.Has(name) && p.values.Get(name) == "" {
		p.invalid(name, "a name")
	}
	return p.values.Get(name)
}

func (p *params) flag(name string) bool {
	set, err := strconv.ParseBool(p.values.Get(name))
	if err != nil && p.values.Has(name) {
		p.invalid(name, "true or false")
	}
	return set
}

func (p *params) number(name string, least, otherwise int64) int64 {
	if !p.values.Has(name) {
		return otherwise
	}
	n, err := strconv.ParseInt(p.values.Get(name), 10, 64)
	if err != nil || n < least {
		p.invalid(name, "a whole number from "+strconv.FormatInt(least, 10))
	}
	return n
}

func (p *params) duration(name string) time.Duration {
	if !p.values.Has(name) {
		return 0
	}
	d, err := timetext.Duration(p.values.Get(name))
	if err != nil || d < 0 {
		p.invalid(name, "a duration, such as 30s")
	}
	return d
}

func (p *params) moment(name string) time.Time {
	if !p.values.Has(name) {
		return time.Time{}
	}
	text, now := p.values.Get(name), time.Now().UTC()
	at, err := timetext.Moment(text, now)
	// The plus of a zone arrives as a space, unless the client has encoded it.
	if space := strings.LastIndexByte(text, ' '); err != nil && space >= 0 {
		at, err = timetext.Moment(text[:space]+"+"+text[space+1:], now)
	}
	if err != nil {
		p.invalid(name, "a time such as 2026-03-01T09:00:00Z, or a duration before now such as 1h")
	}
	return at
}

func (p *params) form() form {
	switch p.values.Get("format") {
	case "envelope":
		return envelopes{}
	case "lines", "":
	default:
		p.invalid("format", "lines or envelope")
	}
	return plainLines{}
}
