package gfstest_test

import "testing"

func TestExample(t *testing.T) { testReadsSurviveALostServer(t) }
