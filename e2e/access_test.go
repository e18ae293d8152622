package e2e

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"google.golang.org/grpc"
	"google.golang.org/grpc/health/grpc_health_v1"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/reflect/protoreflect"
	"google.golang.org/protobuf/reflect/protoregistry"
	"google.golang.org/protobuf/types/known/emptypb"

	_ "github.com/gfskit/gfskit/gfs/chunkserver" // for its protocols
	_ "github.com/gfskit/gfskit/gfs/master"      // for its protocols
	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/auth/authtest"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/rpc"
	"github.com/gfskit/gfskit/internal/testcluster"
	_ "github.com/gfskit/gfskit/mapreduce/coordinator" // for its protocols
	_ "github.com/gfskit/gfskit/mapreduce/worker"      // for its protocols
)

// A role may do all that a lower one may.
type role int

const (
	stranger role = iota
	user
	admin
	server
)

// services restates docs/security.md, apart from the product's own table.
var services = map[protoreflect.FullName]struct {
	daemon  string // empty for all
	methods map[role]string
}{
	"grpc.health.v1.Health": {"", map[role]string{user: "Check", server: "List Watch"}},
	"gfs.v1.MasterService": {"master", map[role]string{
		user: `GetCluster Status IssueToken Stat List Find FindDirs Usage ListTrash GetQuota Locate Lease EndLeases Watch
			Mkdir Create Rename Remove Undelete Snapshot SetPolicy SetAttributes Transact CreateDraft KeepDraft CommitDraft DiscardDraft`,
		admin:  "SetQuota Check Drain Forget DiscardLost DiscardUnknown RemoveMaster Backup Revoke",
		server: "GetTrust",
	}},
	"gfs.v1.RegistryService": {"master", map[role]string{server: "Identify Register Heartbeat Resign"}},
	"oplog.v1.PeerService":   {"master", map[role]string{server: "Hello Admit Step Install"}},
	"mapreduce.v1.CoordinatorService": {"master", map[role]string{
		user:   "CreateJob StartJob WatchJob ReleaseJob ListJobs GetJob KillJob ListWorkers",
		admin:  "ForgetWorker",
		server: "Poll FinishAttempt",
	}},
	"gfs.v1.ChunkService":         {"chunkserver", map[role]string{user: "Read Push Mutate Await"}},
	"gfs.v1.ReplicaService":       {"chunkserver", map[role]string{server: "Fence CatchUp Grant Committed Apply Checksums Verify"}},
	"mapreduce.v1.ShuffleService": {"worker", map[role]string{user: "Fetch"}},
}

// A caller is a credentials file, and what it is worth.
type caller struct {
	name, file string
	role       role
	refusal    string // what a stranger is told
}

func (c *cluster) issue(name string, flags ...string) string {
	c.t.Helper()
	file, err := c.Issue(c.ctx, name, flags...)
	must(c.t, err)
	return file
}

func readFile(t *testing.T, name string) []byte {
	t.Helper()
	content, err := os.ReadFile(name)
	must(t, err)
	return content
}

func writeTemp(t *testing.T, parts ...[]byte) string {
	t.Helper()
	name := filepath.Join(t.TempDir(), "credentials.pem")
	must(t, os.WriteFile(name, slices.Concat(parts...), 0o600))
	return name
}

func loadCredentials(t *testing.T, file string) *auth.Credentials {
	t.Helper()
	credentials, err := auth.Load(file)
	must(t, err)
	return credentials
}

func (c *cluster) pool(file string) *rpc.Pool {
	pool := rpc.NewPool(nil, loadCredentials(c.t, file))
	c.t.Cleanup(func() { pool.Close() })
	return pool
}

// tokenFor returns a file that holds a token in place of the given file's certificate.
func (c *cluster) tokenFor(file string) string {
	token := bytes.TrimSpace(c.gfs("token", "--credentials", file))
	return writeTemp(c.t, loadCredentials(c.t, file).WithToken(string(token)))
}

// revoke returns once every daemon refuses the file.
func (c *cluster) revoke(file string) {
	c.t.Helper()
	c.gfs("credentials", "revoke", file)
	pool := c.pool(file)
	for _, p := range c.Processes() {
		c.eventually(func() error {
			_, err := grpc_health_v1.NewHealthClient(pool.Control(p.Addr)).Check(c.ctx, new(grpc_health_v1.HealthCheckRequest))
			if fault.KindOf(err) != fault.Permission {
				return errors.Join(fmt.Errorf("%s does not refuse %s", p.Name, file), err)
			}
			return nil
		})
	}
}

func (c *cluster) callers() []caller {
	alice, dismissed, retired := c.issue("alice"), c.issue("dismissed", "--admin"), c.issue("retired", "--server")
	c.revoke(retired) // first, since it ends all tokens
	dismissedToken := c.tokenFor(dismissed)
	c.revoke(dismissed)
	other, ours := authtest.New(c.t), readFile(c.t, c.PKI("ca.crt"))
	secret := filepath.Join(c.t.TempDir(), "secret")
	must(c.t, auth.Generate(secret))
	return []caller{
		{"no credentials", "", stranger, "needs this cluster's credentials"},
		{"a secret without TLS", secret, stranger, "uses TLS"},
		{"another cluster's admin", other.Admin(), stranger, "cannot trust .* another cluster's authority"},
		{"another cluster's server that trusts ours", writeTemp(c.t, readFile(c.t, other.Server()), ours), stranger, "server refuses .* another cluster's authority"},
		{"a made-up token", writeTemp(c.t, loadCredentials(c.t, alice).WithToken("gfs1."+strings.Repeat("A", 64))), stranger, "not its cluster's"},
		{"a revoked admin", dismissed, stranger, "revoked"},
		{"a revoked admin's token", dismissedToken, stranger, "revoked"},
		{"a revoked server", retired, stranger, "revoked"},
		{"a user", alice, user, ""},
		{"a user's token", c.tokenFor(alice), user, ""},
		{"an admin", c.Admin(), admin, ""},
		{"a server's token", c.tokenFor(c.PKI("server.pem")), admin, ""},
		{"a server", c.PKI("server.pem"), server, ""},
	}
}

// call sends one message to a method of any shape, and returns how its first answer went.
func call(ctx context.Context, conn grpc.ClientConnInterface, method string, req proto.Message, last bool) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stream, err := conn.NewStream(ctx, &grpc.StreamDesc{ClientStreams: true, ServerStreams: true}, method)
	if err != nil {
		return err
	}
	_ = stream.SendMsg(req) // the answer has the cause of any failure
	if last {
		_ = stream.CloseSend()
	}
	if err := stream.RecvMsg(new(emptypb.Empty)); !errors.Is(err, io.EOF) {
		return err
	}
	return nil
}

func allMethods() (methods []protoreflect.MethodDescriptor) {
	for file := range protoregistry.GlobalFiles.RangeFiles {
		for i := range file.Services().Len() {
			list := file.Services().Get(i).Methods()
			for j := range list.Len() {
				methods = append(methods, list.Get(j))
			}
		}
	}
	return methods
}

func TestEveryRPCAndRouteAdmitsOnlyWhomItShould(t *testing.T) {
	c := start(t, testcluster.Config{TLS: true, HTTP: true, Chunkservers: 1, Workers: 1, MasterFlags: []string{"--replication", "1"}})
	callers := c.callers()

	unseen := map[protoreflect.FullName]role{}
	for name, service := range services {
		for least, methods := range service.methods {
			for method := range strings.FieldsSeq(methods) {
				unseen[name.Append(protoreflect.Name(method))] = least
			}
		}
	}
	pools := make([]*rpc.Pool, len(callers))
	for i, who := range callers {
		pools[i] = c.pool(who.file)
	}
	for _, method := range allMethods() {
		least, listed := unseen[method.FullName()]
		if delete(unseen, method.FullName()); !listed {
			t.Errorf("%s is not in this test's table", method.FullName())
			continue
		}
		service := method.Parent().FullName()
		for _, p := range c.Processes() {
			if !strings.HasPrefix(p.Name, services[service].daemon) {
				continue
			}
			for i, who := range callers {
				err := call(c.ctx, pools[i].Control(p.Addr), fmt.Sprint("/", service, "/", method.Name()), new(emptypb.Empty), true)
				if !who.isTreatedRightly(least, err) {
					t.Errorf("%s at %s, called by %s: %v", method.FullName(), p.Name, who.name, err)
				}
			}
		}
	}
	if len(unseen) > 0 {
		t.Errorf("no descriptor has %v", unseen)
	}

	c.wantRoutesListed()
	for _, who := range callers {
		if c.walkRoutes(who); who.role == stranger {
			// A refusal that was retried would outlast the test.
			c.wantFailureAs(who.file, who.refusal, "ls", "--timeout", "1h", "/")
			c.wantFailureAs(who.file, who.refusal, "run", "wordcount", "--timeout", "1h", "gfs:/")
		}
	}
}

// isTreatedRightly judges the answer to an empty request. A handler may well
// reject that, but not for who sent it.
func (who caller) isTreatedRightly(least role, err error) bool {
	said, refused := fmt.Sprint(err), fault.KindOf(err) == fault.Permission
	switch {
	case who.role >= least:
		return !refused && !strings.HasPrefix(said, "cannot reach") && !strings.Contains(said, "another kind of server")
	case who.role == stranger:
		// A caller that distrusts one server goes on to the next, so that is no refusal.
		return regexp.MustCompile(who.refusal).MatchString(said) && (refused || strings.HasPrefix(said, "cannot trust"))
	case least == admin:
		return refused && strings.Contains(said, "takes an admin")
	default:
		return refused && strings.Contains(said, "only the cluster's servers")
	}
}
