package simulation

// Happening is a kind of event that is counted.
type Happening int

// The kinds. Happenings is their number.
const (
	Acknowledged Happening = iota
	FailedWrites
	Endings
	Stats
	Reads
	Snapshots
	Rolls
	Clones
	Mends
	Deletions
	Crashes
	LostDisks
	Reigns
	Happenings
)

func (h Happening) String() string {
	return [Happenings]string{
		"acknowledged writes", "failed batches", "leases ended by version", "stats", "reads", "snapshots", "transactions",
		"clones", "mends", "deletions", "crashes", "lost disks", "reigns",
	}[h]
}

// Counts has one for each kind.
type Counts [Happenings]int64

func (w *world) count(h Happening) { w.outcome.Seen[h]++ }
