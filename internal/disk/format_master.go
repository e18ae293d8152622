package disk

// MasterFormat is the newest format of a master's directory. It covers every file there.
const MasterFormat = 2
