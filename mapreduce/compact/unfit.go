package compact

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// Some faults of a part show only when a merge reads all of it. An attribute of the part then notes
// the fault, or every later run would start a job, and write the parts before it, to find it again.
const (
	unfitAttribute = "mapreduce.unfit"
	unfitVersion   = 1
	// A note lapses, since the cause may have lain in another part, or in this version's readers.
	unfitFor = 7 * 24 * time.Hour
)

// An unfitNote is the value of the attribute.
type unfitNote struct {
	Version int
	Trial   trial
	Until   time.Time
	Reason  string
}

// A trial is what a merge's finding depends on.
type trial struct {
	Size, Modified   int64
	Header, NoHeader bool
}

func (s *survey) trialOf(part source) trial {
	return trial{part.Size, part.Modified, s.opts.Header, s.opts.NoHeader}
}

// noteUnfit only saves work, so it is no error if the part has gone, or the user may not write to it.
func (s *survey) noteUnfit(ctx context.Context, part source, reason string) {
	note, _ := json.Marshal(unfitNote{unfitVersion, s.trialOf(part), time.Now().Add(unfitFor), fmt.Sprintf("%.500s", reason)})
	var t gfs.Transaction
	t.IfID(part.Path, part.ID)
	t.SetAttribute(part.Path, unfitAttribute, string(note))
	_ = s.client.Transact(ctx, &t)
}

// notedReason returns "" unless a part has a note that still holds.
func (s *survey) notedReason(info *gfs.FileInfo) string {
	var note unfitNote
	err := json.Unmarshal([]byte(info.Attributes()[unfitAttribute]), &note)
	if err != nil || note.Version != unfitVersion || note.Trial != s.trialOf(sourceOf(info)) || time.Now().After(note.Until) {
		return ""
	}
	return note.Reason
}

func hasOwnAttributes(info *gfs.FileInfo) bool {
	for name := range info.Attributes() {
		if name != unfitAttribute && name != layout.MergedAttribute {
			return true
		}
	}
	return false
}
