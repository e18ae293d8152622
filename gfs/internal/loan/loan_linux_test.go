package loan

import (
	"os"
	"path/filepath"
	"testing"
	"time"
)

func TestOnlyAFreshTicketGetsADescriptor(t *testing.T) {
	name := filepath.Join(t.TempDir(), "replica")
	if err := os.WriteFile(name, []byte("data"), 0o600); err != nil {
		t.Fatal(err)
	}
	desk, err := OpenDesk()
	if err != nil {
		t.Fatal(err)
	}
	defer desk.Close()
	open := func() (File, error) { return os.Open(name) }
	socket, ticket := desk.Promise(open)
	file, err := Collect(socket, ticket)
	if err != nil {
		t.Fatal(err)
	}
	file.Close()

	_, old := desk.Promise(open)
	desk.mu.Lock()
	desk.tickets[[ticketBytes]byte(old)] = promise{open, time.Now().Add(-time.Second)}
	desk.mu.Unlock()
	for kind, ticket := range map[string][]byte{"a used": ticket, "an expired": old, "a made-up": make([]byte, ticketBytes)} {
		if _, err := Collect(socket, ticket); err == nil {
			t.Errorf("%s ticket got a descriptor", kind)
		}
	}
}

func TestTicketsAreBounded(t *testing.T) {
	desk, err := OpenDesk()
	if err != nil {
		t.Fatal(err)
	}
	defer desk.Close()
	fill := func(expires time.Time) {
		for i := range maxTickets {
			desk.tickets[[ticketBytes]byte{byte(i), byte(i >> 8)}] = promise{nil, expires}
		}
	}
	fill(time.Now().Add(time.Hour))
	if _, ticket := desk.Promise(nil); ticket != nil {
		t.Error("a ticket was given beyond the limit")
	}
	fill(time.Now().Add(-time.Second))
	if _, ticket := desk.Promise(nil); ticket == nil || len(desk.tickets) != 1 {
		t.Errorf("with %d expired tickets, got %x", len(desk.tickets), ticket)
	}
}
