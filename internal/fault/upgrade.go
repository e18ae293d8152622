package fault

// NeedsUpgrade refuses a feature that some of the cluster's servers may be too old for.
const NeedsUpgrade Kind = "NEEDS_UPGRADE"
