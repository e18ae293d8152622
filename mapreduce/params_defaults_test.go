package mapreduce

import "testing"

func TestAStateDoesNotDependOnParametersThatAreZero(t *testing.T) {
	const defaults = `{"Top":0,"Stop":null,"Format":{"Name":"","Exact":false}}`
	for params, want := range map[string]string{
		defaults: `{}`,
		`{"Top":5,"Stop":null,"Format":{"Name":"csv","Exact":false}}`:         `{"Format":{"Name":"csv"},"Top":5}`,
		`{"Top":0,"Stop":{"a":0,"the":0},"Format":{"Name":"","Exact":false}}`: `{"Stop":{"a":0,"the":0}}`,
	} {
		if got := string(withoutDefaults([]byte(params), []byte(defaults))); got != want {
			t.Errorf("%s gives %s, want %s", params, got, want)
		}
	}
}
