package json

import (
	"math"
	"strings"
	"testing"
)

func TestANumberThatJSONLacksIsNamed(t *testing.T) {
	type item struct {
		Left  float64 `json:"-"`
		Price float32 `json:"price"`
	}
	nan := math.NaN()
	for want, record := range map[string]any{
		`the record has NaN`:           nan,
		`the field "price" has +Inf`:   item{nan, float32(math.Inf(1))},
		`the field "V.price" has NaN`:  one[[]*item]{[]*item{nil, {}, {Price: float32(nan)}}},
		`the field "rates.a" has -Inf`: map[string]any{"rates": map[string]float64{"a": math.Inf(-1)}},
	} {
		_, err := NewEncoder[any]().Encode(record)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "nil *float64") {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
