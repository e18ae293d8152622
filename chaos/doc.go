// Package chaos is the fault test of the whole system: real servers in one
// process, on disks and a network that fail by a seed. See docs/faults.md.
package chaos
