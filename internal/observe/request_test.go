package observe

import (
	"strings"
	"testing"

	"google.golang.org/grpc/metadata"
)

func TestCallersIDsArePlainAndBounded(t *testing.T) {
	for id, kept := range map[string]bool{"ab12": true, "a-1,B2": true, "a b": false, `"}`: false, strings.Repeat("a", maxRequestBytes+1): false} {
		ctx := Continue(metadata.NewIncomingContext(t.Context(), metadata.Pairs(RequestHeader, id)))
		if got := Request(ctx); kept && got != id || !kept && got != "" {
			t.Errorf("%.20q became %.20q", id, got)
		}
	}
}

func TestJoinRequests(t *testing.T) {
	list := ""
	for range 100 {
		id := Request(Operation(t.Context()))
		list = JoinRequests(JoinRequests(JoinRequests(list, id), ""), id)
	}
	if ids := strings.Split(list, ","); len(ids) != 30 || ids[0] == ids[1] {
		t.Fatalf("got %q, want 30 different IDs", list)
	}
}
