package main

import "testing"

func TestOnlyTheSameLinesPassAsTheAnswer(t *testing.T) {
	want := []string{"b\t2", "a\t1"}
	for printed, good := range map[string]bool{
		"a\t1\nb\t2\n": true, "b\t2\na\t1\n": true,
		"": false, "a\t1\n": false, "a\t1\na\t1\n": false, "a\t1\nb\t3\n": false, "a\t1\nb\t2\nb\t2\n": false,
	} {
		if err := sameAnswer(printed, want); (err == nil) != good {
			t.Errorf("%q: %v", printed, err)
		}
	}
}

func TestAnOrderedAnswerMustKeepItsOrder(t *testing.T) {
	check := inOrder([]string{"b\t2", "a\t1"})
	for printed, good := range map[string]bool{"b\t2\na\t1\n": true, "a\t1\nb\t2\n": false, "b\t2\n": false, "": false} {
		if err := check(printed); (err == nil) != good {
			t.Errorf("%q: %v", printed, err)
		}
	}
}
