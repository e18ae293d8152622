package gfs_test

import (
	"bytes"
	"errors"
	"io"
	"io/fs"
	"iter"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/internal/rig"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/auth/authtest"
	"github.com/gfskit/gfskit/internal/rpc"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// team is a cluster with TLS. Alice and Bob are in the group staff, and Eve is not. Each has a home.
type team struct {
	*rig.Rig
	authority              *authtest.Authority
	admin, alice, bob, eve *gfs.Client
}

func startTeam(t *testing.T) *team {
	c := &team{authority: authtest.New(t)}
	c.Rig = rig.New(t, master.Config{ChunkSize: mib, Replication: 2, Credentials: c.authority.Server()})
	c.Master.Start()
	c.Add().Start()
	c.Add().Start()
	c.admin = c.Connect(gfs.Config{Credentials: c.authority.Admin()})
	join := func(name, group string) *gfs.Client {
		must(t, c.admin.Mkdir(t.Context(), "/"+name))
		must(t, c.admin.Chown(t.Context(), "/"+name, name, group))
		return c.Connect(gfs.Config{Credentials: c.authority.User(name, group)})
	}
	c.alice, c.bob, c.eve = join("alice", "staff"), join("bob", "staff"), join("eve", "guests")
	return c
}

func denied(t *testing.T, errs ...error) {
	t.Helper()
	for i, err := range errs {
		if !errors.Is(err, fs.ErrPermission) {
			t.Errorf("call %d: got %v, want a refusal", i, err)
		}
	}
}

func failure[T any](_ T, err error) error { return err }

func lastError[T any](items iter.Seq2[T, error]) (err error) {
	for _, err = range items {
	}
	return err
}

func TestModesDecideWhoReadsAndWrites(t *testing.T) {
	t.Parallel()
	c, ctx, data := startTeam(t), t.Context(), noise(1, 2*mib+5)
	put(t, c.alice, "/alice/f", data, gfs.Mode(0o640))
	wantFile(t, c.bob, "/alice/f", data)
	wantFile(t, c.admin, "/alice/f", data)
	_, err := tryGet(t, c.eve, "/alice/f")
	if denied(t, err); !strings.Contains(err.Error(), "eve may not read it (owner alice, group staff, mode 0640)") {
		t.Errorf("the refusal does not say why: %v", err)
	}
	denied(t,
		failure(open(t, c.bob, "/alice/f").Append(ctx, []byte("x"))), failure(open(t, c.bob, "/alice/f").WriteAt([]byte("x"), 0)),
		failure(open(t, c.eve, "/alice/f").Wait(t.Context(), 0)), tryPut(t, c.bob, "/alice/f", nil, gfs.Overwrite()), tryPut(t, c.bob, "/alice/new/g", nil),
		c.bob.Mkdir(ctx, "/alice/d"), c.bob.Mkdir(ctx, "/top"), c.bob.Remove(ctx, "/alice/f"), c.bob.Purge(ctx, "/alice/f"),
		c.bob.Rename(ctx, "/alice/f", "/bob/f"), c.bob.Chmod(ctx, "/alice/f", 0o666), c.bob.SetReplication(ctx, "/alice/f", 1),
		c.alice.Chown(ctx, "/alice/f", "bob", ""), c.alice.Chown(ctx, "/alice/f", "", "guests"), c.alice.SetByteQuota(ctx, "/alice", 0),
	)
	must(t, c.alice.Chmod(ctx, "/alice/f", 0o660))
	offset, err := open(t, c.bob, "/alice/f").Append(ctx, data[:200*kib])
	if must(t, err); offset != int64(len(data)) {
		t.Fatalf("appended at %d", offset)
	}
	if size, err := open(t, c.alice, "/alice/f").Wait(t.Context(), offset); err != nil || size != offset+200*kib {
		t.Fatalf("followed to %d, %v", size, err)
	}

	put(t, c.alice, "/alice/f", []byte("new"), gfs.Overwrite())
	c.Master.Stop()
	c.Master.Start()
	if info, err := c.eve.Stat(ctx, "/alice/f"); err != nil || info.Mode() != 0o660 || info.Owner() != "alice" || info.Group() != "staff" {
		t.Fatalf("after an overwrite and a restart: %v, %v", info, err)
	}
}

func TestClosedDirectoryHidesWhatIsInIt(t *testing.T) {
	t.Parallel()
	c, ctx := startTeam(t), t.Context()
	put(t, c.alice, "/alice/open.txt", []byte("public"))
	put(t, c.alice, "/alice/private/deep/secret.txt", []byte("private"))
	opened := open(t, c.eve, "/alice/private/deep/secret.txt")
	must(t, c.alice.Chmod(ctx, "/alice/private", 0o700))

	denied(t,
		failure(c.eve.Stat(ctx, "/alice/private/absent")), lastError(c.eve.List(ctx, "/alice/private")), lastError(c.eve.Walk(ctx, "/alice")),
		failure(c.eve.Usage(ctx, "/alice")), failure(c.eve.Quotas(ctx, "/alice/private/deep")), c.eve.Snapshot(ctx, "/alice", "/eve/copy"),
		failure(io.ReadAll(opened)), failure(opened.Stat()), // by ID
	)
	if found := paths(t, c.eve.Glob(ctx, "/**/*.txt")); !slices.Equal(found, []string{"/alice/open.txt"}) {
		t.Errorf("the glob found %q", found)
	}

	own, err := auth.Load(c.authority.User("eve"))
	must(t, err)
	pool := rpc.NewPool(nil, own)
	defer pool.Close()
	page, err := gfsv1.NewMasterServiceClient(pool.Control(c.Master.Addr())).Find(ctx, &gfsv1.FindRequest{Query: &gfsv1.FindRequest_Root{Root: "/alice"}, Cursor: "/private/deep"})
	if must(t, err); len(page.GetEntries()) > 0 {
		t.Errorf("a made-up cursor found %v", page.GetEntries())
	}
}

func TestSnapshotTakesReadingAndBelongsToItsMaker(t *testing.T) {
	t.Parallel()
	c, ctx := startTeam(t), t.Context()
	put(t, c.alice, "/alice/d/f", []byte("alice's"), gfs.Mode(0o640))
	denied(t, c.eve.Snapshot(ctx, "/alice/d", "/eve/d"), c.bob.Snapshot(ctx, "/alice/d", "/alice/e"))
	must(t, c.bob.Snapshot(ctx, "/alice/d", "/bob/d"))
	must(t, failure(open(t, c.bob, "/bob/d/f").WriteAt([]byte("  bob"), 0)))
	wantFile(t, c.bob, "/bob/d/f", []byte("  bob's"))
	wantFile(t, c.bob, "/alice/d/f", []byte("alice's"))
	must(t, c.admin.Snapshot(ctx, "/alice/d", "/backup"))
	if info, err := c.admin.Stat(ctx, "/backup/f"); err != nil || info.Owner() != "alice" {
		t.Fatalf("an admin's copy: %v, %v", info, err)
	}
}

func TestNobodyRemovesWhatTheyCouldNotEmpty(t *testing.T) {
	t.Parallel()
	c, ctx := startTeam(t), t.Context()
	must(t, c.admin.MkdirAllMode(ctx, "/tmp", fs.ModeSticky|0o777))
	must(t, c.eve.MkdirAllMode(ctx, "/tmp/d", 0o777))
	must(t, c.eve.Mkdir(ctx, "/eve/empty"))
	put(t, c.alice, "/tmp/f", nil)
	put(t, c.alice, "/tmp/d/hers/f", nil)
	denied(t,
		c.eve.Remove(ctx, "/tmp/f"), c.eve.Rename(ctx, "/tmp/f", "/eve/f"), tryPut(t, c.eve, "/tmp/f", nil, gfs.Overwrite()),
		c.eve.RemoveAll(ctx, "/tmp/d"), c.eve.Replace(ctx, "/eve/empty", "/tmp/d"),
	)
	must(t, errors.Join(c.alice.Remove(ctx, "/tmp/f"), c.alice.RemoveAll(ctx, "/tmp/d/hers"), c.eve.RemoveAll(ctx, "/tmp/d")))
}

func TestTrashIsEachUsersOwn(t *testing.T) {
	t.Parallel()
	c, ctx := startTeam(t), t.Context()
	must(t, c.alice.Chmod(ctx, "/alice", 0o700))
	put(t, c.alice, "/alice/f", []byte("private"))
	put(t, c.eve, "/eve/g", nil)
	must(t, errors.Join(c.alice.Remove(ctx, "/alice/f"), c.eve.Remove(ctx, "/eve/g")))
	hers := paths(t, c.alice.List(ctx, "/.trash"))
	if all, eves := paths(t, c.admin.List(ctx, "/.trash")), paths(t, c.eve.Glob(ctx, "/.trash/**")); len(hers) != 1 || len(all) != 2 || slices.Contains(eves, hers[0]) {
		t.Fatalf("alice sees %q, eve %q and the admin %q", hers, eves, all)
	}
	for item, err := range c.eve.Trash(ctx) {
		if must(t, err); item.OriginalPath != "/eve/g" {
			t.Errorf("eve is told of %s", item.OriginalPath)
		}
	}
	for _, err := range []error{
		failure(tryGet(t, c.eve, hers[0])), c.eve.Undelete(ctx, hers[0]), c.eve.Undelete(ctx, "/alice/f"),
		c.eve.Rename(ctx, hers[0], "/eve/f"), c.eve.Snapshot(ctx, hers[0], "/eve/f"), c.eve.Purge(ctx, hers[0]),
	} {
		wantError(t, err, fs.ErrNotExist)
	}
	denied(t, c.eve.Snapshot(ctx, "/.trash", "/eve/all"))
	must(t, c.eve.Purge(ctx, "/.trash"))
	must(t, c.alice.Undelete(ctx, "/alice/f"))
	wantFile(t, c.alice, "/alice/f", []byte("private"))
	if left := paths(t, c.admin.List(ctx, "/.trash")); len(left) > 0 {
		t.Fatalf("%q is left", left)
	}
}

func TestDraftIsOnlyItsWriters(t *testing.T) {
	t.Parallel()
	c, ctx := startTeam(t), t.Context()
	before, err := c.admin.Stat(ctx, "/eve") // the last ID given out
	must(t, err)
	w, err := c.alice.Create(ctx, "/alice/f", gfs.Mode(0o666))
	must(t, err)
	data := noise(2, 2*mib)
	must(t, failure(io.Copy(w, bytes.NewReader(data))))

	connect := func(user string) gfsv1.MasterServiceClient {
		own, err := auth.Load(c.authority.User(user))
		must(t, err)
		pool := rpc.NewPool(nil, own)
		t.Cleanup(func() { pool.Close() })
		return gfsv1.NewMasterServiceClient(pool.Control(c.Master.Addr()))
	}
	eve, id := connect("eve"), before.CreationID()+1
	must(t, failure(connect("alice").Locate(ctx, &gfsv1.LocateRequest{File: id})))
	for _, err := range []error{
		failure(eve.Locate(ctx, &gfsv1.LocateRequest{File: id})), failure(eve.Lease(ctx, &gfsv1.LeaseRequest{File: id})),
		failure(eve.CommitDraft(ctx, &gfsv1.CommitDraftRequest{Id: id})),
	} {
		wantError(t, err, fs.ErrNotExist)
	}
	must(t, failure(eve.DiscardDraft(ctx, &gfsv1.DiscardDraftRequest{Id: id})))
	must(t, w.Close())
	wantFile(t, c.eve, "/alice/f", data)
}

func TestServerHasOnlyTheRightsOfWhomItActsFor(t *testing.T) {
	t.Parallel()
	c := startTeam(t)
	server := c.Connect(gfs.Config{Credentials: c.Master.Credentials})
	as := func(user string) auth.Identity { return auth.Identity{Identity: &gfsv1.Identity{User: user}} }
	must(t, server.Mkdir(auth.As(t.Context(), as("eve")), "/eve/d"))
	denied(t,
		server.Mkdir(auth.As(t.Context(), as("eve")), "/alice/d"), server.Mkdir(auth.As(t.Context(), auth.Identity{}), "/d"),
		c.eve.Mkdir(auth.As(t.Context(), as("alice")), "/alice/d"), c.admin.Mkdir(auth.As(t.Context(), auth.Root), "/d"),
	)
	if info, err := c.eve.Stat(t.Context(), "/eve/d"); err != nil || info.Owner() != "eve" {
		t.Fatalf("got %v, %v", info, err)
	}
}

func TestGroupWritableDirectoryStaysSoBelow(t *testing.T) {
	t.Parallel()
	c, ctx := startTeam(t), t.Context()
	must(t, c.alice.MkdirAllMode(ctx, "/alice/team", 0o770))
	open(t, c.alice, "/alice/team/queues/clicks")
	must(t, failure(open(t, c.bob, "/alice/team/queues/clicks").Append(ctx, []byte("x"))))
	put(t, c.bob, "/alice/team/queues/notes", nil)
	must(t, failure(open(t, c.alice, "/alice/team/queues/notes").WriteAt([]byte("x"), 0)))
}
