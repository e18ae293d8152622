package rivals

import "context"

// HDFSClients makes small calls. See java/HdfsClients.java.
type HDFSClients struct{ *resident }

// Create makes the empty files dir/1 to dir/calls.
func (c *HDFSClients) Create(ctx context.Context, clients int, calls int64, dir string) error {
	_, err := c.ask(ctx, "create", clients, calls, dir)
	return err
}

// Stat looks up dir/1 to dir/calls, and returns how many of them are empty files.
func (c *HDFSClients) Stat(ctx context.Context, clients int, calls int64, dir string) (int64, error) {
	return c.ask(ctx, "stat", clients, calls, dir)
}

// Read makes positional reads. The nth, from 1, is of block n*stride modulo the
// file's whole blocks. It returns the sum of n times each block's CRC-32C.
func (c *HDFSClients) Read(ctx context.Context, clients int, calls int64, path string, blockBytes, stride int64) (int64, error) {
	return c.ask(ctx, "read", clients, calls, path, blockBytes, stride)
}
