package namespace

import (
	"time"

	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// RequestMemory is how long after a client's last request its results are kept.
const RequestMemory = time.Hour

// client is what makes its retries harmless.
type client struct {
	seen          int64
	finishedBelow uint64
}

// once runs a request, unless it has run: then it returns the first result.
func once[R interface{ GetRequest() *gfsv1.RequestID }](s *State, req R, op func(R) (ID, error)) Result {
	run := func() Result {
		id, err := op(req)
		return Result{id, err}
	}
	id := req.GetRequest()
	if id.GetSequence() == 0 {
		return run()
	}
	c, _ := s.clients.Get(id.GetClient())
	if id.GetSequence() < c.finishedBelow {
		return Result{Err: fault.Errorf(fault.Invalid, "the request arrived after its client had finished with it")}
	}
	c = client{s.now, max(c.finishedBelow, id.GetFinishedBelow())}
	s.clients.Set(id.GetClient(), c)
	s.forgetRequests(id.GetClient(), c.finishedBelow)

	key := packID(id.GetClient()) + packID(id.GetSequence())
	result, ok := s.requests.Get(key)
	if !ok {
		// A transient failure changed nothing, and the retry deserves a fresh try.
		if result = run(); !fault.Transient(result.Err) {
			s.requests.Set(key, result)
		}
	}
	return result
}

func (s *State) forgetRequests(client, below uint64) {
	var keys []string
	end := packID(client) + packID(below)
	s.requests.Ascend(packID(client), func(key string, _ Result) bool {
		if key < end {
			keys = append(keys, key)
		}
		return key < end
	})
	for _, key := range keys {
		s.requests.Delete(key)
	}
}

// HasClients reports whether any request results are kept.
func (s *State) HasClients() bool { return s.clients.Len() > 0 }

func (s *State) forgetClients() {
	s.clients.Copy().Scan(func(id uint64, c client) bool {
		if s.now-c.seen > int64(RequestMemory) {
			s.clients.Delete(id)
			s.forgetRequests(id, ^uint64(0))
		}
		return true
	})
}
