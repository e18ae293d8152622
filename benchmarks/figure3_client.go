package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"time"

	"github.com/cespare/xxhash/v2"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/bytesize"
)

const (
	blockBytes   = bytesize.MiB // a write, or a record
	regionBlocks = 4            // a read
	appendedPath = "/appended"
	writtenDir   = "/written"
)

// A loadClient is one of the clients of figure3, in a process of its own.
type loadClient struct {
	*gfs.Client
	index, clients int
	blocks         int // that it moves; each written file has as many
	files          int // that were written for reading
	noise          []byte
}

// A load is work that is timed, and returns a check that is not.
type load func(*loadClient, context.Context) (check func() error, err error)

var loads = map[string]load{
	"write":        (*loadClient).write,
	"read":         (*loadClient).read,
	"append":       (*loadClient).append,
	"check-write":  (*loadClient).checkWritten,
	"check-append": (*loadClient).checkAppended,
}

// loadPeer takes a master, a load, and the numbers of a loadClient. It prints a
// line when it is ready, starts at the end of its stdin, and prints when it finished.
func loadPeer(args []string) (err error) {
	ctx, c := context.Background(), new(loadClient)
	if _, err := fmt.Sscan(args[2], &c.index, &c.clients, &c.blocks, &c.files); err != nil {
		return err
	}
	c.noise = make([]byte, blockBytes+max(c.clients, c.files)*c.blocks)
	_, _ = rand.NewChaCha8([32]byte{}).Read(c.noise) // it never fails
	if c.Client, err = gfs.Connect(ctx, gfs.Config{Masters: args[:1], Host: fmt.Sprint("client", c.index)}); err != nil {
		return err
	}
	defer c.Close()
	fmt.Println("ready")
	if _, err := io.Copy(io.Discard, os.Stdin); err != nil {
		return err
	}
	check, err := loads[args[1]](c, ctx)
	if fmt.Println(time.Now().UnixNano()); err != nil || check == nil {
		return err
	}
	return check()
}

// block differs for each client and position, and costs nothing to make.
func (c *loadClient) block(client, i int) []byte { return c.noise[client*c.blocks+i:][:blockBytes] }

func (c *loadClient) sum(client, first, blocks int) uint64 {
	hash := xxhash.New()
	for i := range blocks {
		_, _ = hash.Write(c.block(client, first+i)) // it never fails
	}
	return hash.Sum64()
}

func writtenPath(client int) string { return fmt.Sprint(writtenDir, "/", client) }

func (c *loadClient) write(ctx context.Context) (func() error, error) {
	w, err := c.Create(ctx, writtenPath(c.index))
	if err != nil {
		return nil, err
	}
	defer w.Abort()
	for i := range c.blocks {
		if _, err := w.Write(c.block(c.index, i)); err != nil {
			return nil, err
		}
	}
	return nil, w.Close()
}

func (c *loadClient) checkWritten(ctx context.Context) (func() error, error) {
	f, err := c.Open(ctx, writtenPath(c.index))
	if err != nil {
		return nil, err
	}
	defer f.Close()
	hash := xxhash.New()
	if _, err = f.WriteTo(hash); err == nil && hash.Sum64() != c.sum(c.index, 0, c.blocks) {
		err = fmt.Errorf("%s differs from what was written", writtenPath(c.index))
	}
	return nil, errors.Join(err, c.checkCopies(ctx, f))
}

func (c *loadClient) checkCopies(ctx context.Context, f *gfs.File) error {
	chunks, err := f.Chunks(ctx)
	for _, chunk := range chunks {
		if len(chunk.Replicas) < 3 {
			return fmt.Errorf("the chunk at byte %d has %d replicas", chunk.Offset, len(chunk.Replicas))
		}
	}
	return err
}

// read has one request under way at a time.
func (c *loadClient) read(ctx context.Context) (_ func() error, err error) {
	type region struct {
		file, first int
		sum         uint64
	}
	regions := make([]region, c.blocks/regionBlocks)
	files, data := make([]*gfs.File, c.files), make([]byte, regionBlocks*blockBytes)
	for i := range regions {
		file, first := rand.IntN(c.files), rand.IntN(c.blocks-regionBlocks+1)
		if files[file] == nil {
			if files[file], err = c.Open(ctx, writtenPath(file)); err != nil {
				return nil, err
			}
			defer files[file].Close()
		}
		if _, err := files[file].ReadAt(data, int64(first)*blockBytes); err != nil {
			return nil, err
		}
		regions[i] = region{file, first, xxhash.Sum64(data)}
	}
	return func() error {
		for _, r := range regions {
			if r.sum != c.sum(r.file, r.first, regionBlocks) {
				return fmt.Errorf("a read of %s at block %d differs from what was written", writtenPath(r.file), r.first)
			}
		}
		return nil
	}, nil
}

// append sends each record only when the last one is durable.
func (c *loadClient) append(ctx context.Context) (func() error, error) {
	f, err := c.OpenOrCreate(ctx, appendedPath)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	for i := 0; i < c.blocks && err == nil; i++ {
		_, err = f.Append(ctx, c.block(c.index, i))
	}
	return nil, err
}

// checkAppended wants every client's records at least once, and otherwise only padding.
// Records divide a chunk evenly, so each starts at a multiple of their size.
func (c *loadClient) checkAppended(ctx context.Context) (func() error, error) {
	if c.index > 0 {
		return nil, nil
	}
	f, err := c.Open(ctx, appendedPath)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	record := make([]byte, blockBytes)
	found := map[uint64]bool{xxhash.Sum64(record): true}
	for i := range c.clients * c.blocks {
		found[c.sum(i/c.blocks, i%c.blocks, 1)] = false
	}
	for {
		if _, err := io.ReadFull(f, record); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		sum := xxhash.Sum64(record)
		if _, known := found[sum]; !known {
			return nil, fmt.Errorf("%s has a record that nobody appended", appendedPath)
		}
		found[sum] = true
	}
	for _, ok := range found {
		if !ok {
			return nil, fmt.Errorf("%s lacks a record", appendedPath)
		}
	}
	return nil, c.checkCopies(ctx, f)
}
