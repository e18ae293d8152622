package codec

import (
	"reflect"
	"testing"
	"time"
)

// Checkpoints hold these texts. If one changes, every state of that type is refused.
func TestDescribe(t *testing.T) {
	type (
		name  string
		Inner struct{ N int32 }
		Moved struct{ N int32 }
	)
	for _, c := range []struct {
		value any
		want  string
	}{
		{"", "string"},
		{name(""), "string"},
		{time.Second, "int64"},
		{[]byte{}, "[]uint8"},
		{map[name][2]*time.Time{}, "map[string][2]*time.Time"},
		{struct{}{}, "struct{}"},
		{struct {
			B    bool `json:"b"`
			A    []float32
			Deep Inner
		}{}, "struct{B bool; A []float32; Deep struct{N int32}}"},
		{struct{ Inner }{}, "struct{struct{N int32}}"},
		{struct{ Moved }{}, "struct{struct{N int32}}"},
	} {
		if got := Describe(reflect.TypeOf(c.value)); got != c.want {
			t.Errorf("%T is described as %s, want %s", c.value, got, c.want)
		}
	}
}
