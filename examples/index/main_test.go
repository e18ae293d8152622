package main

import (
	"testing"

	"github.com/gfskit/gfskit/mapreduce/flow"
	"github.com/gfskit/gfskit/mapreduce/mrtest"
)

func TestIndex(t *testing.T) {
	got, err := mrtest.Run(t.Context(), flow.New("", plan), mrtest.Options{
		Inputs: mrtest.Files{"a": "To be,\nto be\n", "b": "to do"}, SplitBytes: 4, Reducers: 2,
	})
	const want = `{"word":"be","files":["a"]}
{"word":"do","files":["b"]}
{"word":"to","files":["a","b"]}
`
	if err != nil || got.Output != want {
		t.Errorf("got %+v, %v", got, err)
	}
}
