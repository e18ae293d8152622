package simulation

import (
	"bytes"
	"slices"

	"google.golang.org/protobuf/proto"

	"github.com/gfskit/gfskit/gfs/internal/rules"
	"github.com/gfskit/gfskit/internal/fault"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// copying is a catch-up in progress. It moves one block at a time, and a fault can come between any two.
type copying struct {
	*chunkserver
	req   *gfsv1.CatchUpRequest
	reply func(proto.Message, error)

	target replica  // the reference when it was asked; its data stands for its checksums
	into   *replica // the server's own, or a clone that is on no disk yet
	clone  bool
	mend   [blocks]bool // the blocks that were found bad
}

func (s *chunkserver) catchUp(req *gfsv1.CatchUpRequest, reply func(proto.Message, error)) {
	c := &copying{chunkserver: s, req: req, reply: reply}
	chunk, reference := req.GetChunk(), s.serverAt(req.GetSources()[0])
	call(s.process, reference.process, atOnce(func() (replica, error) {
		r, err := reference.get(chunk.GetHandle(), chunk.GetVersion())
		if err != nil {
			return replica{}, err
		}
		return *r, nil
	}), func(target replica, err error) {
		if err != nil {
			reply(nil, fault.Blame(reference.name, err))
			return
		}
		c.target = target
		if err := c.begin(); err != nil {
			reply(nil, err)
			return
		}
		c.copyFrom(0)
	})
}

func (c *copying) begin() (err error) {
	handle, at := c.req.GetChunk().GetHandle(), c.req.GetChunk().GetVersion()
	switch c.req.GetMode() {
	case gfsv1.CatchUpMode_CATCH_UP_MODE_INSTALL:
		c.endLease(handle, at)
		fallthrough
	case gfsv1.CatchUpMode_CATCH_UP_MODE_STAGE:
		c.into, c.clone = &replica{Replica: rules.Replica{Handle: handle, Version: at}}, true
	default:
		if c.into, err = c.get(handle, at); err != nil {
			return err
		}
	}
	if c.req.GetMode() == gfsv1.CatchUpMode_CATCH_UP_MODE_REPAIR {
		c.mend = c.into.rotten
		c.setDamaged(c.into, !c.into.sound())
	}
	if c.full && (c.clone || c.target.Length > c.into.Length) {
		return fault.NoSpace
	}
	return c.check()
}

// check is repeated before each change. A real replica is locked meanwhile,
// which comes to the same as a later message that is slower.
func (c *copying) check() error {
	if !c.clone && c.find(c.into.Handle) != c.into {
		return errAbsent
	}
	return c.into.CheckCatchUp(c.req.GetChunk().GetVersion(), c.target.Position)
}

func (c *copying) differs(i int) bool {
	return !bytes.Equal(c.into.data.block(i), c.target.data.block(i))
}

func (c *copying) copyFrom(i int) {
	for i < blocks && !c.mend[i] && !c.differs(i) {
		i++
	}
	if i == blocks {
		c.finish()
		return
	}
	c.fetch(i, c.req.GetSources(), nil, func(err error) {
		lost := fault.KindOf(err) == fault.Corrupt && (!c.differs(i) || c.clone && int64(i+1)*blockSize <= c.target.Length)
		if err == nil || lost {
			err = c.check()
		}
		if err != nil {
			c.reply(nil, err)
			return
		}
		// The length grows only at the end, so until then only what it covers is changed.
		for at := int64(i) * blockSize; at < min(int64(i+1)*blockSize, c.into.Length); at++ {
			c.into.data[at] = c.target.data[at]
		}
		c.into.rotten[i], c.changed = lost, true
		c.copyFrom(i + 1)
	})
}

// fetch succeeds if some source, of whatever version, has a block that matches the target's checksum.
func (c *copying) fetch(i int, sources []string, referenceErr error, done func(error)) {
	if len(sources) == 0 && referenceErr != nil {
		done(fault.Blame(c.req.GetSources()[0], referenceErr))
		return
	} else if len(sources) == 0 {
		done(errRotten)
		return
	}
	source, size := c.serverAt(sources[0]), min(blockSize, c.target.Length-int64(i)*blockSize)
	call(c.process, source.process, atOnce(func() ([]byte, error) {
		r, err := source.get(c.into.Handle, 0)
		if err != nil {
			return nil, err
		}
		return source.readBlock(r, i)
	}), func(block []byte, err error) {
		isReference := len(sources) == len(c.req.GetSources())
		staging := c.req.GetMode() == gfsv1.CatchUpMode_CATCH_UP_MODE_STAGE
		switch {
		case err == nil && (slices.Equal(block[:size], c.target.data.block(i)[:size]) || staging && isReference):
			done(nil)
			return
		case isReference && err == nil:
			referenceErr = fault.Stale
		case isReference && fault.KindOf(err) != fault.Corrupt:
			referenceErr = err
		}
		c.fetch(i, sources[1:], referenceErr, done)
	})
}

func (c *copying) finish() {
	if err := c.check(); err != nil {
		c.reply(nil, err)
		return
	}
	c.into.data, c.into.Position, c.changed = c.target.data, c.target.Position, true
	answer := func(err error) { c.reply(&gfsv1.CatchUpResponse{Damaged: c.into.damaged}, err) }
	switch {
	case c.req.GetMode() == gfsv1.CatchUpMode_CATCH_UP_MODE_STAGE:
		answer(nil) // a staged clone only saves time, so it is not kept
	case c.clone:
		c.count(Clones)
		c.install(c.into, rules.InstallOf(c.req), answer)
	default:
		c.say(c.into.Handle, "%v catches up to %v", c.chunkserver, c.into.data)
		if c.mend != [blocks]bool{} && c.into.sound() {
			c.count(Mends)
			c.setDamaged(c.into, false)
		}
		answer(nil)
	}
}
