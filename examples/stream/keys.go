package stream

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"golang.org/x/text/encoding/unicode"
)

// eachLine yields the lines of text, which LF, CRLF or CR end. The last needs no end.
func eachLine(text string, yield func(string) error) error {
	for piece := range strings.SplitSeq(strings.TrimSuffix(text, "\n"), "\n") {
		for line := range strings.SplitSeq(strings.TrimSuffix(piece, "\r"), "\r") {
			if err := yield(line); err != nil {
				return err
			}
		}
	}
	return nil
}

// A keyRule says that a line's key is its first fields.
type keyRule struct {
	separator string
	fields    int
}

// cut takes a line with too few separators for a key with an empty value.
func (r keyRule) cut(line string) (key, value string) {
	next := fieldStart(line, r.separator, r.fields+1)
	if next < 0 {
		return line, ""
	}
	return line[:next-len(r.separator)], line[next:]
}

// fieldStart returns the offset of the nth field, counted from 1, or -1.
func fieldStart(text, separator string, n int) int {
	at := 0
	for range n - 1 {
		i := strings.Index(text[at:], separator)
		if i < 0 {
			return -1
		}
		at += i + len(separator)
	}
	return at
}

// A keyPart is one -k option. Fields and bytes count from 1. A last field of
// zero is the end of the key, and a last byte of zero the end of the field.
type keyPart struct {
	firstField, firstByte, lastField, lastByte int
	numeric, reverse                           bool
}

var keyPartSyntax = regexp.MustCompile(`^-k([1-9]\d{0,8})(?:\.([1-9]\d{0,8}))?[nr]*(?:,(\d{1,9})(?:\.(\d{1,9}))?[nr]*)?$`)

// parseKeyParts reads options such as "-k1,1 -k2,2nr".
func parseKeyParts(options string) (parts []keyPart, err error) {
	if options == "" {
		return nil, nil
	}
	whole := keyPart{firstField: 1, firstByte: 1}
	for _, word := range strings.Fields(strings.ReplaceAll(strings.Join(strings.Fields(options), " "), "-k ", "-k")) {
		numeric, reverse := strings.Contains(word, "n"), strings.Contains(word, "r")
		if word == "-n" || word == "-r" || word == "-nr" {
			whole.numeric, whole.reverse = whole.numeric || numeric, whole.reverse || reverse
			continue
		}
		match := keyPartSyntax.FindStringSubmatch(word)
		if match == nil {
			return nil, fmt.Errorf("%q is none of -n, -r, -nr and -kFIELD[.BYTE][nr][,FIELD[.BYTE][nr]]", word)
		}
		number := func(group int) int {
			n, _ := strconv.Atoi(match[group]) // zero if it is absent
			return n
		}
		parts = append(parts, keyPart{number(1), cmp.Or(number(2), 1), number(3), number(4), numeric, reverse})
	}
	if len(parts) == 0 {
		return []keyPart{whole}, nil
	}
	for i, p := range parts {
		if !p.numeric && !p.reverse {
			parts[i].numeric, parts[i].reverse = whole.numeric, whole.reverse
		}
	}
	return parts, nil
}

// of returns the part, or false if the key ends before it starts.
func (p keyPart) of(key, separator string) (string, bool) {
	start := fieldStart(key, separator, p.firstField)
	if start < 0 || start+p.firstByte > len(key) {
		return "", false
	}
	start += p.firstByte - 1
	end := len(key)
	if last := fieldStart(key, separator, p.lastField); p.lastField > 0 && last >= 0 {
		if p.lastByte > 0 {
			end = min(last+p.lastByte, end)
		} else if length := strings.Index(key[last:], separator); length >= 0 {
			end = last + length
		}
	}
	return key[start:max(start, end)], true
}

// What a part's rank starts with. No rank is the start of another, so ranks can
// be put one after another, and inverting a rank's bytes reverses its order.
const (
	rankAbsent = iota
	rankNegative
	rankZero
	rankPositive
	rankText
)

// sortKey turns the comparator's order into that of bytes, which is what the shuffle sorts by.
func (c *config) sortKey(key string) sortKey {
	var rank []byte
	for _, p := range c.sortBy {
		start := len(rank)
		switch text, present := p.of(key, c.keySeparator); {
		case !present:
			rank = append(rank, rankAbsent)
		case p.numeric:
			rank = appendNumber(rank, text)
		default:
			rank = append(append(append(rank, rankText), strings.ReplaceAll(text, "\x00", "\x00\x01")...), 0, 0)
		}
		if p.reverse {
			invert(rank[start:])
		}
	}
	return sortKey{string(rank), key}
}

// appendNumber ranks the decimal number, of any length, with which text starts. None counts as zero.
func appendNumber(rank []byte, text string) []byte {
	text, negative := strings.CutPrefix(text, "-")
	whole, fraction := leadingDigits(text), ""
	if rest, ok := strings.CutPrefix(text[len(whole):], "."); ok {
		fraction = strings.TrimRight(leadingDigits(rest), "0")
	}
	if whole = strings.TrimLeft(whole, "0"); whole == "" && fraction == "" {
		return append(rank, rankZero)
	}
	start := len(rank)
	rank = binary.BigEndian.AppendUint32(append(rank, rankPositive), uint32(len(whole)))
	rank = append(append(append(rank, whole...), fraction...), 0)
	if negative {
		invert(rank[start:])
		rank[start] = rankNegative
	}
	return rank
}

func leadingDigits(text string) string {
	return text[:len(text)-len(strings.TrimLeft(text, "0123456789"))]
}

func invert(rank []byte) {
	for i := range rank {
		rank[i] = ^rank[i]
	}
}

// partition uses Hadoop's hashes, so that each part has the same keys as there.
func (c *config) partition(key string, partitions int) int {
	var hash int32
	switch {
	case !c.partitionByFields:
		hash = hashBytes(1, key)
	case len(c.partitionBy) == 0:
		for _, unit := range utf16.Encode([]rune(asJavaString(key))) {
			hash = 31*hash + int32(unit)
		}
	default:
		key = asJavaString(key)
		for _, p := range c.partitionBy {
			text, _ := p.of(key, c.keySeparator)
			hash = hashBytes(hash, text)
		}
	}
	return int(hash&math.MaxInt32) % partitions
}

func hashBytes(hash int32, text string) int32 {
	for i := range len(text) {
		hash = 31*hash + int32(int8(text[i])) // Java's bytes have a sign
	}
	return hash
}

// asJavaString puts U+FFFD for what is not UTF-8.
func asJavaString(text string) string {
	if !utf8.ValidString(text) {
		text, _ = unicode.UTF8.NewDecoder().String(text) // it replaces, and never fails
	}
	return text
}
