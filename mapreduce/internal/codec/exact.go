package codec

import (
	"reflect"
	"time"
)

// exact adds to a type's part what that leaves out for the sake of keys.
func exact(t reflect.Type, p part) part {
	switch kind := t.Kind(); {
	case t == reflect.TypeFor[time.Time]():
		return zonedTimePart
	case kind == reflect.Float32 || kind == reflect.Float64:
		p.encode = func(dst []byte, v reflect.Value) []byte { return appendFloat(dst, v.Float()) }
	case kind == reflect.Slice || kind == reflect.Map:
		return nullable(p)
	}
	return p
}

// nullable is a 0 for nil, and otherwise a 1 and the value.
func nullable(p part) part {
	return part{
		encode: func(dst []byte, v reflect.Value) []byte {
			if v.IsNil() {
				return append(dst, 0)
			}
			return p.encode(append(dst, 1), v)
		},
		decode: func(src *cursor, v reflect.Value) {
			if src.byte() != 1 {
				return
			}
			p.decode(src, v)
			if v.IsNil() { // only a slice comes back so
				v.Set(reflect.MakeSlice(v.Type(), 0, 0))
			}
		},
	}
}

// After its instant, a time has a 0 for UTC. Otherwise it has a 1, and the offset and name that its zone had then.
var zonedTimePart = part{
	encode: func(dst []byte, v reflect.Value) []byte {
		dst = timePart.encode(dst, v)
		t, _ := reflect.TypeAssert[time.Time](v)
		if t.Location() == time.UTC {
			return append(dst, 0)
		}
		name, offset := t.Zone()
		return appendText(appendInt(append(dst, 1), int64(offset)), name, position{})
	},
	decode: func(src *cursor, v reflect.Value) {
		timePart.decode(src, v)
		if src.byte() == 1 {
			t, offset := v.Addr().Interface().(*time.Time), int(src.integer())
			*t = t.In(time.FixedZone(string(src.text(position{})), offset))
		}
	},
}
