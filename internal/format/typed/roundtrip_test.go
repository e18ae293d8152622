package typed

import (
	"math/rand/v2"
	"net/netip"
	"reflect"
	"testing"
	"time"
)

type (
	level int8

	audit struct {
		At   time.Time `col:",nanos"`
		Took time.Duration
	}
	part struct {
		Name  string
		Sizes [][]*int32
		Audit *audit
	}
	everything struct {
		audit
		Ok      bool
		Flags   []bool
		Level   level
		Small   uint16
		Big     uint64
		Count   int
		Ratio   float32
		Maybe   **float64
		Raw     []byte
		Key     [3]byte
		Point   [2]int16
		Host    netip.Addr
		Cents   *int64 `col:",decimal(30,2)"`
		Main    part
		Parts   []*part
		ByName  map[string]*part
		ByHost  map[netip.Addr][]level
		ByPoint *map[[2]byte]bool
	}
)

func randomize(rng *rand.Rand, v reflect.Value) {
	switch p := v.Addr().Interface().(type) {
	case *time.Time:
		*p = time.Unix(0, rng.Int64()-1<<62).UTC()
		return
	case *netip.Addr:
		*p = netip.AddrFrom4([4]byte{10, 0, 0, byte(rng.Uint32())})
		return
	}
	switch v.Kind() {
	case reflect.Bool:
		v.SetBool(rng.IntN(2) == 0)
	case reflect.String:
		v.SetString("aé€"[:[]int{0, 1, 3, 6}[rng.IntN(4)]])
	case reflect.Float32, reflect.Float64:
		v.SetFloat(rng.NormFloat64())
	case reflect.Struct:
		for i := range v.NumField() {
			randomize(rng, reflect.NewAt(v.Field(i).Type(), v.Field(i).Addr().UnsafePointer()).Elem()) // also if it is embedded
		}
	case reflect.Pointer, reflect.Slice, reflect.Map:
		if rng.IntN(4) > 0 {
			fillRandomly(rng, v)
		}
	case reflect.Array:
		fillRandomly(rng, v)
	default:
		v.Set(reflect.ValueOf(rng.Uint64()).Convert(v.Type()))
	}
}

func fillRandomly(rng *rand.Rand, v reflect.Value) {
	switch n := rng.IntN(3); v.Kind() {
	case reflect.Pointer:
		v.Set(reflect.New(v.Type().Elem()))
		for randomize(rng, v.Elem()); v.Elem().IsZero() && (v.Elem().Kind() == reflect.Pointer || v.Elem().Kind() == reflect.Map); {
			randomize(rng, v.Elem()) // a column has only one kind of null
		}
	case reflect.Map:
		v.Set(reflect.MakeMap(v.Type()))
		for range n {
			key, value := reflect.New(v.Type().Key()).Elem(), reflect.New(v.Type().Elem()).Elem()
			randomize(rng, key)
			randomize(rng, value)
			v.SetMapIndex(key, value)
		}
	case reflect.Slice:
		v.Set(reflect.MakeSlice(v.Type(), n, n))
		fallthrough
	default:
		for i := range v.Len() {
			randomize(rng, v.Index(i))
		}
	}
}

func TestRandomRowsComeBack(t *testing.T) {
	row, err := Describe[everything]("col")
	check(t, err)
	e, err := row.Encoder()
	check(t, err)
	for seed := range uint64(12) {
		rng := rand.New(rand.NewPCG(seed, 0))
		want := make([]everything, 1+rng.IntN(600))
		for i := range want {
			randomize(rng, reflect.ValueOf(&want[i]).Elem())
			check(t, e.Add(want[i]))
		}
		from := rng.IntN(min(len(want), 11))
		got, bad, err := decode[everything](e.Take().NewSlice(int64(from), int64(len(want))))
		check(t, err)
		if bad != nil || !reflect.DeepEqual(got, want[from:]) {
			t.Errorf("seed %d: the rows differ; %v", seed, bad)
		}
	}
}
