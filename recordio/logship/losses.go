package logship

import (
	"fmt"
	"slices"
	"strings"
)

// warnGone is for a file of the checkpoint that cannot be found.
func (v *survey) warnGone(f *file) {
	if !f.is(finished) {
		v.warnLost("a file that was at %s has been deleted, compressed or moved away; whatever followed its line %d is not shipped", v.cfg.File, f.Lines)
	}
}

func (v *survey) warnDoubtful(entries []entry) {
	if len(entries) > 0 {
		v.warnLost("these are not shipped, since they look like copies and may repeat lines: %s", names(entries))
	}
}

// warnReplaced is for a file that may be an edited copy of previous. Such a file has its
// content from the start, and previous is then gone, or kept under a name like app.log.bak.
func (v *survey) warnReplaced(previous, next *file) {
	if previous.Lines == 0 || next.size == 0 {
		return
	}
	now, listed := v.find(previous.ID)
	gone := !listed || previous.handle == nil
	setAside := now.kind == unrelated && strings.HasPrefix(now.name, v.path)
	if gone || setAside {
		v.warn("%s has replaced an earlier file, and is shipped from its start; if it is an edited copy, as sed -i makes, its lines are doubled", next.name)
	}
}

// warnUnseen looks for signs of files that came after previous and cannot be read.
func (v *survey) warnUnseen(previous *file) {
	if packed := v.packedSince(previous); len(packed) > 0 {
		v.warnLost("compressed files are not read, and these may hold lines that were never shipped: %s", names(packed))
	}
	now, listed := v.find(previous.ID)
	if !listed || previous.handle == nil {
		return
	}
	if missing := v.missingAfter(now); missing != "" {
		v.warnLost("%s is missing, though an earlier file has become %s", missing, now.name)
	}
	if now.kind != unrelated {
		return
	}
	here, present := v.named(v.path)
	strangers := v.filter(func(e entry) bool {
		return e.kind == unrelated && v.tracked(e.id) == nil && e.born() > v.horizon && (!present || e.born() <= here.born()) && alike(e.name, now.name)
	})
	if len(strangers) > 0 {
		v.warnLost("the log was renamed to %s, which is not a known name for a rotated file; these are not shipped, but may be such files too: %s",
			now.name, names(strangers))
	}
}

// packedSince returns the compressed files that were last written after previous was.
func (v *survey) packedSince(previous *file) []entry {
	written := v.horizon
	if previous.handle != nil {
		written = previous.modified
	}
	packed := v.filter(func(e entry) bool {
		_, underWay := v.named(compressedSuffix.ReplaceAllString(e.name, ""))
		return e.kind == compressed && !underWay && e.born() > v.horizon && e.modified >= written
	})
	if _, listed := v.find(previous.ID); previous.handle != nil && !listed && len(packed) == 1 {
		return nil // it is previous, which is still open
	}
	return packed
}

// missingAfter returns the name of a file that the numbers show to have been deleted, or "".
func (v *survey) missingAfter(previous entry) string {
	for n := v.number(previous.name) - 1; n > 0; n-- {
		name := fmt.Sprint(v.path, ".", n)
		i := slices.IndexFunc(v.entries, func(e entry) bool { return compressedSuffix.ReplaceAllString(e.name, "") == name })
		if i < 0 {
			return name
		}
		if v.entries[i].born() <= v.horizon {
			break // the numbers count up
		}
	}
	return ""
}

// alike reports whether two paths have base names that start with the same letter, as those of one log do.
func alike(a, b string) bool {
	return strings.HasPrefix(a, b[:strings.LastIndexByte(b, '/')+2])
}

func names(entries []entry) string {
	const most = 10
	var listed []string
	for _, e := range entries[:min(most, len(entries))] {
		listed = append(listed, e.name)
	}
	if len(entries) > most {
		listed = append(listed, fmt.Sprintf("and %d more", len(entries)-most))
	}
	return strings.Join(listed, ", ")
}
