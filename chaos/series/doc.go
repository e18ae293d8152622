// Package series is the property test of incremental and cumulative jobs: whatever
// happens to a series of runs, it gives what one full run would. See docs/faults.md.
package series
