// Package arrowio stores Apache Arrow record batches in record files and topics,
// under the guarantees of [recordio].
//
// Each batch is one record, which holds a whole Arrow IPC stream: the schema, the
// dictionaries and the batch. So splits, cursors, following and expiry work as
// they do for any record, and any Arrow library can open one.
//
//   - [OpenAppender] appends to a topic or a file in a cluster, and [NewWriter] to any stream.
//   - [Batches] reads what a [recordio.Reader] yields.
//   - [Encode] and [Decode] convert one batch.
//
// Nothing here keeps or releases a batch that it is given. The format, the types
// and the limits are in docs/arrow.md.
package arrowio
