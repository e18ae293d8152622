// Package observe is how a daemon tells whoever runs it what it is doing. The
// observer is an interface, so a program that has none links no metrics library.
package observe

import (
	"context"

	"github.com/gfskit/gfskit/internal/auth"
)

// Observer watches one daemon.
type Observer interface {
	// Named returns the observer of another daemon in the same process.
	Named(daemon string) Observer
	// Listening says that the daemon has its port. An error stops its start.
	Listening(addr string, guard *auth.Guard) error
	// Begin starts the record of an RPC, whose arguments are the caller's word.
	Begin(ctx context.Context, method string) Call
	// Measure adds a source of gauges until remove is called. It may be slow,
	// and is never called twice at once.
	Measure(source func(Report)) (remove func())
	// Require adds a condition of readiness. Its error is shown to anyone.
	Require(ready func() error)
}

// Call is an RPC in progress. Its methods may run concurrently, and keep no message.
type Call interface {
	Received(msg any, bytes int)
	Sent(bytes int)
	End(caller auth.Identity, err error)
}

// Gauge names a figure. Its labels must take few values.
type Gauge struct {
	Name, Help string
	Labels     []string
	// AdminsOnly is for values whose labels are names that not every user may know.
	AdminsOnly bool
}

// NewGauge returns a gauge.
func NewGauge(name, help string, labels ...string) *Gauge {
	return &Gauge{Name: name, Help: help, Labels: labels}
}

// Report takes a gauge's present value, and a value for each of its labels.
type Report func(gauge *Gauge, value float64, labels ...string)

// ToAdmins returns a Report whose values only admins are shown.
func (r Report) ToAdmins() Report {
	return func(gauge *Gauge, value float64, labels ...string) {
		closed := *gauge
		closed.AdminsOnly = true
		r(&closed, value, labels...)
	}
}

// Bool is the value of a gauge that says yes or no.
func Bool(yes bool) float64 {
	if yes {
		return 1
	}
	return 0
}

// Nobody ignores what it is told.
var Nobody Observer = nobody{}

type nobody struct{}

func (nobody) Named(string) Observer               { return Nobody }
func (nobody) Listening(string, *auth.Guard) error { return nil }
func (nobody) Begin(context.Context, string) Call  { return nobody{} }
func (nobody) Measure(func(Report)) func()         { return func() {} }
func (nobody) Require(func() error)                {}
func (nobody) Received(any, int)                   {}
func (nobody) Sent(int)                            {}
func (nobody) End(auth.Identity, error)            {}
