package compact

const (
	leastTargetBytes = 1 << 10

	// maxSources leaves room in a transaction for a condition and two steps for each part.
	maxSources = 320
	// maxLineageBytes bounds the memory of a merge and of a reader. It is enough for some 50,000 sources.
	maxLineageBytes = 1 << 20
	// maxFooterBytes bounds what every reader of a merged part must parse, if its row groups are copied.
	maxFooterBytes = 4 << 20

	// A part is merged only with others that have at least half its size together. So a record's
	// part grows by half each time that the record is rewritten, and a large part is not rewritten
	// for every small one that arrives. All that are below one in tinyShare of the target count
	// as equal, since it costs less to rewrite them than to keep them apart.
	tinyShare = 512
)

// isSmall is true of parts of which any two fit in one.
func (p *part) isSmall(target int64) bool {
	return p.bytes < target/2 && p.lineageBytes < maxLineageBytes/2 && p.footerBytes < maxFooterBytes/2
}

// choose returns the runs of neighbours that are worth merging, among small parts that are alike.
func choose(parts []*part, target int64) (runs [][]*part) {
	for len(parts) > 0 {
		n := longestRun(parts[:min(len(parts), maxSources)], target)
		if n > 1 {
			runs = append(runs, parts[:n])
		}
		parts = parts[max(n, 1):]
	}
	return runs
}

// longestRun returns how many of the first parts can be merged.
func longestRun(parts []*part, target int64) (n int) {
	var bytes, lineageBytes, footerBytes, weight, heaviest int64
	for i, p := range parts {
		bytes, lineageBytes, footerBytes = bytes+p.bytes, lineageBytes+p.lineageBytes, footerBytes+p.footerBytes
		if bytes > target || lineageBytes > maxLineageBytes || footerBytes > maxFooterBytes {
			break
		}
		own := max(p.bytes, target/tinyShare)
		weight, heaviest = weight+own, max(heaviest, own)
		if heaviest <= 2*(weight-heaviest) {
			n = i + 1
		}
	}
	return n
}
