// Package recordio stores records in files and topics that many producers append to at
// once, and gives each reader every record once, in its producer's order.
//
// The file system's append is atomic, but a retry can store the same bytes
// twice. So each record has an [ID], its producer and a sequence number, and
// readers drop what they have seen. That takes one number for each producer,
// however many records there are.
//
// A topic is for records that never stop coming. It is a directory of such files,
// of which the old ones expire. It stores no duplicates, so its readers keep only a position.
//
//   - [OpenAppender] appends to a file or a topic in a cluster, and [OpenReader] reads or follows one.
//   - [CreateTopic] makes a topic, and [OpenConsumer] keeps a reader's place in it.
//   - [NewWriter] and [NewReader] do the same with any stream.
//   - [Splits] divides a file among parallel readers.
//
// A record is any bytes, or none. The format is specified in docs/records.md,
// and topics in docs/topics.md.
package recordio
