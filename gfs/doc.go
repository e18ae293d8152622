// Package gfs is the client of a gfskit cluster: a replicated file system for
// large files that are written once or appended to, and read in bulk.
//
// Whatever a call has acknowledged is durable on at least two chunkservers (one,
// at replication 1), and whatever it reads has passed its checksums. Calls ride
// out the failure of a server, and give up after [Config.Timeout] without progress.
//
// There are three ways to write:
//
//   - [Client.Create] streams a new file, which appears whole or not at all.
//   - [File.Append] adds a record atomically, from any number of clients at once.
//   - [File.WriteAt] changes bytes in place.
//
// Paths are absolute, as in "/logs/a" or "gfs:/logs/a", in UTF-8, and without
// "." or "..". A name has at most 255 bytes and a path 4096.
package gfs
