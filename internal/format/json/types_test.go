package json

import (
	"encoding/json"
	"errors"
	"net/netip"
	"strings"
	"time"
)

// The types with which we are compared with encoding/json. They share the keys a to z, so that one line tries them all.

type numbers struct {
	A int
	B int8
	C int16
	D int32
	E int64
	F uint
	G uint8
	H uint16
	I uint32
	J uint64
	K uintptr
	L float32
	M float64
	N json.Number
	O time.Duration
}

type scalars struct {
	A string `json:"a,omitempty"`
	B bool   `json:",omitempty"`
	C *string
	D **int `json:"d,omitempty"`
	E []byte
	F any
	G error
	H chan int `json:"-"`
	I float64  `json:"i,omitempty"`
	T time.Time
	U *time.Time
	s string //nolint:unused // it must stay unset
}

type collections struct {
	A []int
	B [2]float64
	C map[string]int `json:"c,omitempty"`
	D map[int8]string
	E map[uint16][]string
	F []any
	G map[shout]*numbers
	H [][]numbers `json:"h,omitempty"`
	I [0]int
	J [2]uint8
	K map[string]scalars
	L []time.Time
	M map[verbatim]int
	N map[json.Number]json.Number
}

type unfit struct {
	A map[float64]int
	B complex128 `json:"b,omitempty"`
	C func()     `json:"c,omitempty"`
}

type quoted struct {
	A int         `json:"a,string"`
	B uint8       `json:"b,string"`
	C *int64      `json:"c,string"`
	D float64     `json:"d,string"`
	E bool        `json:"e,string"`
	F string      `json:"f,string"`
	G []int       `json:"g,string"` //nolint:staticcheck // the option must be ignored
	H shout       `json:"h,string"`
	I doubled     `json:"i,string"`
	J json.Number `json:"j,string"`
}

type sparse struct {
	A int       `json:"a,omitzero"`
	T time.Time `json:"t,omitzero"`
}

// A verbatim keeps the bytes that it is given, and refuses false.
type verbatim struct{ text string }

func (v *verbatim) UnmarshalJSON(text []byte) error {
	v.text += string(text)
	if string(text) == "false" {
		return errors.New("not false")
	}
	return nil
}

func (v *verbatim) UnmarshalText([]byte) error   { return errors.New("UnmarshalJSON comes first") }
func (v *verbatim) MarshalJSON() ([]byte, error) { return []byte(v.text), nil }

type shout string

func (s *shout) UnmarshalText(text []byte) error {
	*s = shout(strings.ToUpper(string(text)))
	return nil
}

func (s shout) MarshalText() ([]byte, error) { return []byte(s + "!"), nil }

type doubled int

func (d *doubled) UnmarshalJSON(text []byte) error {
	*d = doubled(2 * len(text))
	return nil
}

type namedPointer *verbatim

type methods struct {
	A verbatim
	B *verbatim
	C shout
	D *shout
	E json.RawMessage
	F netip.Addr
	G []doubled
	H namedPointer
	I struct{ doubled }  // its method is not seen
	J *struct{ doubled } // but here it is
}

type (
	deepest struct{ Y, Z, A int }
	Left    struct {
		A, B, C int
		D       int `json:"D"`
		Twice
	}
	Right struct {
		B, D int
		E    float64
		Twice
	}
	Twice struct {
		F int
		deepest
	}
	hidden  struct{ G int }
	Letters string
	named   struct{ X int }
)

type embedding struct {
	Left
	*Right
	*hidden
	Letters `json:"h"`
	named   `json:"i"`
	C       string
}

type promoted struct {
	Left
	*Right
}

//nolint:staticcheck // the odd tags are the point
type names struct {
	Upper  int `json:"A"`
	Lower  int `json:"a"`
	Dash   int `json:"-,"`
	B      int `json:"b'"`
	Kelvin int `json:"k"`
	S      int
	Odd    int `json:"<é $>"`
	Euro   int `json:"€"`
}

type tree struct {
	A *tree
	B []tree
	C map[string]tree
	D int
}
