package badrecord

// A file of bad records is JSON Lines in UTF-8, with an Entry on each line:
//
//	{"_gfskit_bad_record":1,                                         the mark and the version, always first
//	 "file":"gfs:/in/a.csv","line":7,"offset":120,"row":…,"id":…,    where the record was
//	 "reason":"…",
//	 "record":"7,x" or "base64":"N+k=",                              its bytes
//	 "encoding":…,"csv":{…},"header":…,"excerpt":…,                  how to read them
//	 "join":…,"intermediate":…,"job":…}                              who read them
//
// Each line stands alone, so people may filter, sort, join and edit such files. Keys that
// are unknown or null are ignored. The mark sorts first, so tools that order keys keep it in place.

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/gfskit/gfskit/internal/bytesize"
	jsonlines "github.com/gfskit/gfskit/internal/format/json"
	"github.com/gfskit/gfskit/internal/format/text"
)

const version = 1

// A Place says where a record was first read. What is not known is left out.
type Place struct {
	File string `json:"file"`
	// Line and Row count from 1. Row is that of a Parquet file.
	Line   int64  `json:"line,omitempty"`
	Offset *int64 `json:"offset,omitempty"`
	Row    int64  `json:"row,omitempty"`
	// ID is set for a record of a record file or topic.
	ID string `json:"id,omitempty"`
}

// A Context is what it takes to read a record as it was first read.
type Context struct {
	// Encoding is that of bytes in base64, if the job was given one.
	Encoding string `json:"encoding,omitempty"`
	CSV      CSV    `json:"csv,omitzero"`
	// Header is a table's header, or the lines that another format took from the top of the file.
	Header string `json:"header,omitempty"`
	// Excerpt says that the bytes are a whole file of the original's format, which holds only the record.
	Excerpt bool `json:"excerpt,omitempty"`
	// Join is the one whose input the record was in.
	Join string `json:"join,omitempty"`
	// Intermediate says that the record was the result of an earlier job of a sequence. Job then names the one that read it.
	Intermediate bool   `json:"intermediate,omitempty"`
	Job          string `json:"job,omitempty"`
}

// CSV is the dialect of a row. Quotes is never empty.
type CSV struct {
	Separator string `json:"separator"`
	Quotes    string `json:"quotes"`
	Padded    bool   `json:"padded,omitempty"`
	// Columns is how many the table has, if its header does not tell.
	Columns int `json:"columns,omitempty"`
}

// An Entry is a bad record.
type Entry struct {
	Place
	Reason string
	Data   string
	// Binary says that Data is not to be taken for text in UTF-8, even if it could be.
	Binary bool
	Context
}

type stored struct {
	Version int `json:"_gfskit_bad_record"`
	Place
	Reason string  `json:"reason"`
	Record *string `json:"record,omitempty"`
	Base64 []byte  `json:"base64,omitzero"`
	Context
}

// mark allows for what editors do: a byte-order mark in UTF-8 or UTF-16, blank lines, and spaces.
var mark = regexp.MustCompile(`^[\x{FEFF}\x{FFFD}]{0,2}\s*\{\s*"_gfskit_bad_record"\s*:`)

// Is reports whether a file that starts with head is one of bad records.
func Is(head []byte) bool {
	const enough = 256
	return mark.Match(bytes.ReplaceAll(head[:min(len(head), enough)], []byte{0}, nil))
}

// Resembles reports whether a file has the mark near its start, as one of bad records does whose keys or first lines were changed.
func Resembles(head []byte) bool { return bytes.Contains(head, []byte(`"_gfskit_bad_record":`)) }

// Encode returns the entry's line, without its end. It refuses one that no job could read again.
func (e *Entry) Encode() (string, error) {
	line, err := e.encode(e.Binary || !utf8.ValidString(e.Data))
	if len(line) > text.MaxLine { // a string takes six bytes for a control character
		line, err = e.encode(true)
	}
	if len(line) > text.MaxLine {
		return "", fmt.Errorf("as JSON it is longer than the limit of %s for a line", bytesize.Size(text.MaxLine))
	}
	return line, err
}

func (e *Entry) encode(binary bool) (string, error) {
	s := stored{Version: version, Place: e.Place, Reason: e.Reason, Context: e.Context}
	if binary {
		s.Base64 = []byte(e.Data)
	} else {
		s.Record, s.Encoding = &e.Data, ""
	}
	var line strings.Builder
	encoder := json.NewEncoder(&line)
	encoder.SetEscapeHTML(false)
	err := encoder.Encode(s)
	return strings.TrimSuffix(line.String(), "\n"), err
}

// A Decoder reads entries, also those whose numbers a data frame has turned into 1.0. It is for one goroutine.
type Decoder struct{ lines *jsonlines.Decoder[stored] }

// NewDecoder returns a decoder for any number of lines.
func NewDecoder() Decoder { return Decoder{jsonlines.NewDecoder[stored](jsonlines.Options{})} }

// Decode returns nil for a blank line. Text goes before base64, since only an edit gives an entry both.
func (d Decoder) Decode(line string) (*Entry, error) {
	s, err := d.lines.Decode(line)
	switch {
	case err != nil || s != nil && s.Version != version:
		return nil, explain(line, err)
	case s == nil:
		return nil, nil
	case s.Record != nil:
		s.Encoding = ""
		return &Entry{Place: s.Place, Reason: s.Reason, Data: *s.Record, Context: s.Context}, nil
	case s.Base64 != nil:
		return &Entry{Place: s.Place, Reason: s.Reason, Data: string(s.Base64), Binary: true, Context: s.Context}, nil
	}
	return nil, errors.New(`the entry has neither "record" nor "base64"`)
}

// explain says why a line is no entry of this version, given any error of its decoding.
func explain(line string, err error) error {
	var loose struct {
		Version float64 `json:"_gfskit_bad_record"`
		Record  any     `json:"record"`
	}
	malformed := json.Unmarshal([]byte(line), &loose)
	_, isText := loose.Record.(string)
	switch {
	case errors.As(malformed, new(*json.SyntaxError)):
		return fmt.Errorf("each line must be a whole entry, as from jq -c: %w", malformed)
	case loose.Version > version:
		return fmt.Errorf("the entry has version %v of the format, and this program reads only version %d; upgrade it", loose.Version, version)
	case loose.Version != version:
		return errors.New(`the line lacks "_gfskit_bad_record":1; other records need a file of their own`)
	case loose.Record != nil && !isText:
		return errors.New(`"record" must be a string, with the record's own quotes escaped`)
	}
	return err
}
