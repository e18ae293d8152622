package webhdfs

import (
	"cmp"
	"io/fs"
	"math"
	"net/url"
	"strconv"
	"strings"
)

const stickyBit = 0o1000

// params are a URL's, whose names have no case. Getting a bad one sets err,
// which never quotes the value: after a slip in a URL, it can hold the token.
type params struct {
	values url.Values
	err    error
}

func parseParams(query string) params {
	p := params{values: url.Values{}}
	given, err := url.ParseQuery(strings.ReplaceAll(query, ";", "%3B"))
	if err != nil {
		p.err = illegalArgument.errorf("the query is not URL-encoded")
	}
	for name, values := range given {
		// Clients repeat the token, and Hadoop's may repeat the offset. The last stands.
		p.values.Set(strings.ToLower(name), values[len(values)-1])
	}
	return p
}

func (p *params) invalid(name, want string) {
	p.err = cmp.Or(p.err, illegalArgument.errorf("Invalid value for webhdfs parameter %q: it takes %s", name, want))
}

func (p *params) text(name string) string { return p.values.Get(name) }

func (p *params) flag(name string, otherwise bool) bool {
	switch strings.ToLower(p.text(name)) {
	case "true":
		return true
	case "false":
		return false
	case "":
	default:
		p.invalid(name, "true or false")
	}
	return otherwise
}

func (p *params) number(name string, least, otherwise int64) int64 {
	if p.text(name) == "" {
		return otherwise
	}
	n, err := strconv.ParseInt(p.text(name), 10, 64)
	if err != nil || n < least {
		p.invalid(name, "a whole number from "+strconv.FormatInt(least, 10))
	}
	return n
}

// replication is zero if it is not given.
func (p *params) replication() int { return int(min(p.number("replication", 1, 0), math.MaxInt32)) }

// words returns a list with commas, in upper case.
func (p *params) words(name string) []string {
	return strings.FieldsFunc(strings.ToUpper(p.text(name)), func(r rune) bool { return r == ',' })
}

// permission is 0755 if it is not given, as in HDFS.
func (p *params) permission() fs.FileMode {
	bits, err := strconv.ParseUint(cmp.Or(p.text("permission"), "755"), 8, 10)
	if err != nil {
		p.invalid("permission", "an octal number up to 1777")
	}
	mode := fs.FileMode(bits).Perm()
	if bits&stickyBit != 0 {
		mode |= fs.ModeSticky
	}
	return mode
}

func formatPermission(mode fs.FileMode) string {
	bits := uint64(mode.Perm())
	if mode&fs.ModeSticky != 0 {
		bits |= stickyBit
	}
	return strconv.FormatUint(bits, 8)
}
