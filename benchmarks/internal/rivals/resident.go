package rivals

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"os/exec"
	"strconv"
)

// A resident is a process of clients that stays up, so that a run pays for neither its
// start nor, after a while, a JVM's compiler. It answers each line with a number.
type resident struct {
	system   *daemons
	requests io.WriteCloser
	replies  io.ReadCloser
	lines    *bufio.Scanner // of replies
}

func (ds *daemons) startResident(cmd *exec.Cmd) (_ *resident, err error) {
	r := &resident{system: ds}
	if r.requests, err = cmd.StdinPipe(); err != nil {
		return nil, err
	}
	if r.replies, err = cmd.StdoutPipe(); err != nil {
		return nil, err
	}
	r.lines = bufio.NewScanner(r.replies)
	return r, ds.start("clients", cmd)
}

func (r *resident) ask(ctx context.Context, words ...any) (int64, error) {
	defer context.AfterFunc(ctx, func() { r.replies.Close() })()
	if _, err := fmt.Fprintln(r.requests, words...); err == nil && r.lines.Scan() {
		return strconv.ParseInt(r.lines.Text(), 10, 64)
	}
	if ctx.Err() != nil {
		return 0, context.Cause(ctx)
	}
	return 0, fmt.Errorf("the clients have ended:\n%s", r.system.log("clients"))
}
