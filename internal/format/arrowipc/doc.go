// Package arrowipc reads and writes Apache Arrow's IPC format.
//
//	message   FFFFFFFF | length of the metadata | metadata, a flatbuffer | body
//	stream    a schema | dictionaries and batches | FFFFFFFF 00000000
//	file      "ARROW1" and padding | a stream | footer | length of the footer | "ARROW1"
//	record    a stream of exactly one batch, in the one form that [Encode] writes
//
// Arrow's own writer makes the bytes. Its reader is not used, since it allocates
// what a length claims and takes some cut-off streams for whole ones. Here every
// length, offset and index is checked before Arrow sees an array.
package arrowipc
