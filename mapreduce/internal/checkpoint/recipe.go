package checkpoint

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/internal/fault"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

// CheckRecipe refuses a run that does not go on as the last one did. A recipe is nil for an incremental run.
func CheckRecipe(last, now *pb.Recipe) error {
	switch {
	case last == nil && now == nil:
		return nil
	case last == nil:
		return fault.Errorf(fault.Invalid, "--incremental runs have written it; give that flag, or %s", StartAgain)
	case now == nil:
		return fault.Errorf(fault.Invalid, "--cumulative runs have written it; give that flag, or %s", StartAgain)
	}
	if how := difference(last, now); how != "" {
		return Mismatch(how)
	}
	return nil
}

// Mismatch is the error for a state that was made in another way, as how says.
func Mismatch(how string) error {
	return fault.Errorf(fault.Invalid, "its state was made %s; run the job as before, or give %s", how, StartAgain)
}

func difference(last, now *pb.Recipe) string {
	sameFlag := func(a, b *pb.Flag) bool { return proto.Equal(a, b) }
	switch {
	case last.ProgramName != now.ProgramName:
		return fmt.Sprintf("by the job %q, not %q", last.ProgramName, now.ProgramName)
	case last.StateVersion != now.StateVersion:
		return fmt.Sprintf("with StateVersion %d, not %d", last.StateVersion, now.StateVersion)
	case last.KeyType != now.KeyType:
		return fmt.Sprintf("with keys of the type %.300s, not %.300s", last.KeyType, now.KeyType)
	case last.ValueType != now.ValueType:
		return fmt.Sprintf("with values of the type %.300s, not %.300s", last.ValueType, now.ValueType)
	case last.Ordered != now.Ordered || last.CustomPartitions != now.CustomPartitions:
		return "with another choice of Ordered or Partition"
	case !bytes.Equal(last.Params, now.Params):
		return "with other parameters: " + otherParameter("it", last.Params, now.Params)
	case !slices.EqualFunc(last.Flags, now.Flags, sameFlag):
		return fmt.Sprintf("with the flags %.500q, not %.500q", commandLine(last.Flags), commandLine(now.Flags))
	case last.Encoding != now.Encoding:
		return fmt.Sprintf("with --encoding %q, not %q", last.Encoding, now.Encoding)
	}
	for _, name := range keysOfBoth(last.SideFiles, now.SideFiles) {
		if !bytes.Equal(last.SideFiles[name], now.SideFiles[name]) {
			return fmt.Sprintf("before the side file %s was changed, added or left out", name)
		}
	}
	return ""
}

// otherParameter describes the first difference between two values in JSON, of which one may be absent.
func otherParameter(name string, last, now json.RawMessage) string {
	var lastFields, nowFields map[string]json.RawMessage
	if (last == nil || json.Unmarshal(last, &lastFields) == nil) && (now == nil || json.Unmarshal(now, &nowFields) == nil) {
		for _, field := range keysOfBoth(lastFields, nowFields) {
			if !bytes.Equal(lastFields[field], nowFields[field]) {
				return otherParameter(field, lastFields[field], nowFields[field])
			}
		}
	}
	return fmt.Sprintf("%s was %.300s, and is now %.300s", name, cmp.Or(string(last), "not set"), cmp.Or(string(now), "not set"))
}

func keysOfBoth[V any](a, b map[string]V) []string {
	return slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(a)), maps.Keys(b))))
}

func commandLine(flags []*pb.Flag) []byte {
	var words [][]byte
	for _, flag := range flags {
		words = append(words, fmt.Appendf(nil, "--%s=%s", flag.Name, flag.Value))
	}
	return bytes.Join(words, []byte(" "))
}
