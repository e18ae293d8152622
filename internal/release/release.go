// Package release says which build this is, and which features it knows.
package release

import "runtime/debug"

// A Level is a set of features: commands in the masters' log, and stored
// formats. A server stops at what it does not know. So the log holds the level
// that the cluster may use, and the leader raises it only once every server
// knows the next.
type Level uint32

// The levels. Whatever is added to the log after a release takes a new one.
const (
	// First is that of the first release, whose servers name no level.
	First Level = 1
	// Transactions also brings final files, attributes and format 2 of the servers' directories.
	Transactions Level = 2

	// Latest is the highest that this build knows.
	Latest = Transactions
)

// LevelOf returns the level that a message names.
func LevelOf(field uint32) Level { return max(Level(field), First) }

// Version names this build. The go command derives it from the tag or commit that was built.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}
