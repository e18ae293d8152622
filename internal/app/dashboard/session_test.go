package dashboard

import (
	"io"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/gfs/master"
	"github.com/gfskit/gfskit/internal/auth/authtest"
	"github.com/gfskit/gfskit/mapreduce"
	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func TestEveryRouteNeedsItsRole(t *testing.T) {
	authority := authtest.New(t)
	w := newWorld(t, authority.Server(), master.Config{})
	stranger, alice := w.visit(""), w.visit(authority.User("alice"))
	forger := w.visit("")
	forger.header.Set("Authorization", "Bearer gfs1.forged")
	open := map[string]bool{"GET /assets/{name}": true, "GET /session": true, "POST /session": true}
	for _, route := range w.board.Routes() {
		method, path, _ := strings.Cut(strings.NewReplacer("{$}", "", "{name}", "style.css", "{id}", "none").Replace(route.Pattern), " ")
		if open[route.Pattern] != (route.Role == Anyone) {
			t.Errorf("%s is for %s", route.Pattern, route.Role)
		}
		got := stranger.send(method, path, "")
		for header, want := range map[string]string{"Content-Security-Policy": contentPolicy, "X-Content-Type-Options": "nosniff", "X-Frame-Options": "DENY"} {
			if got.Header.Get(header) != want {
				t.Errorf("%s: %s is %q", route.Pattern, header, got.Header.Get(header))
			}
		}
		if route.Role == Anyone {
			continue
		}
		got.expect(t, http.StatusUnauthorized, "gfs token")
		forger.get(path).expect(t, http.StatusUnauthorized, "refuses these credentials")
		if strings.HasSuffix(path, "none") {
			alice.get(path).expect(t, http.StatusNotFound, "there is no job")
		} else {
			alice.get(path).expect(t, http.StatusOK, "alice")
		}
		alice.send(http.MethodPost, path, "").expect(t, http.StatusMethodNotAllowed)
	}
}

func TestTokenBecomesACookieThatEndsWithItsCredentials(t *testing.T) {
	authority := authtest.New(t)
	w := newWorld(t, authority.Server(), master.Config{DeadAfter: 2 * time.Second})
	file := authority.User("alice")
	token := must(w.connect(file).Token(t.Context(), time.Hour))
	v := w.visit("")
	v.get("/?token=wrong").expect(t, http.StatusUnauthorized)
	got := v.get("/files?path=%2F&token=" + token)
	got.expect(t, http.StatusOK, "alice")
	if uri, policy := got.Request.URL.RequestURI(), got.Header.Get("Referrer-Policy"); uri != "/files?path=%2F" || policy != "no-referrer" {
		t.Errorf("ended at %s, with the referrer policy %q", uri, policy)
	}
	c := got.Request.Response.Cookies()[0]
	if !c.HttpOnly || !c.Secure || c.SameSite != http.SameSiteStrictMode || !strings.HasSuffix(c.Name, got.Request.URL.Port()) {
		t.Errorf("the cookie is %v", c)
	}
	neighbour := w.visit("") // another port of the host is sent the cookie
	neighbour.get("/?token="+c.Value).expect(t, http.StatusUnauthorized)

	v.send(http.MethodPost, "/session", "end=1").expect(t, http.StatusUnauthorized)
	v.header.Set("Origin", "https://elsewhere.example")
	v.send(http.MethodPost, "/session", "token="+token).expect(t, http.StatusForbidden)
	v.header.Del("Origin")
	v.send(http.MethodPost, "/session", "token=+"+token+"%0A").expect(t, http.StatusOK, "alice")

	check(w.root.RevokeCredentials(t.Context(), file))
	eventually(t, "the cookie is refused", func() bool {
		got := v.get("/")
		return got.StatusCode == http.StatusUnauthorized && got.has("revoked")
	})
}

func TestVisitorsSeeOnlyWhatTheyMay(t *testing.T) {
	authority := authtest.New(t)
	w := newWorld(t, authority.Server(), master.Config{Replication: 1})
	w.addChunkserver("", "keeper")
	w.addWorker("", "keeper")
	check(w.root.MkdirAllMode(t.Context(), "/alice", 0o700))
	w.put("/alice/diary", "dear")
	w.put("/sealed", t.TempDir()+"\n")
	for _, path := range []string{"/alice", "/alice/diary", "/sealed"} {
		check(w.root.Chown(t.Context(), path, "alice", ""))
	}
	check(w.root.Chmod(t.Context(), "/sealed", 0o600))
	aliceFile := authority.User("alice")
	alice, bob, admin := w.visit(aliceFile), w.visit(""), w.visit(authority.Admin())
	bob.header.Set("Authorization", "Bearer "+must(w.connect(authority.User("bob")).Token(t.Context(), time.Hour)))

	must(mapreduce.Run(t.Context(), unruly, mapreduce.Options{
		Inputs: []string{"gfs:/sealed"}, Output: "gfs:/alice/plans", Stderr: io.Discard, Cluster: gfs.Config{Masters: w.config.Masters, Credentials: aliceFile},
	}))
	job := "/jobs/" + must(w.board.jobs.ListJobs(t.Context(), new(pb.ListJobsRequest))).GetJobs()[0].GetId()

	for path, private := range map[string]string{
		filesURL("/alice"): "diary", filesURL("/alice/diary"): "keeper", filesURL("/sealed"): "keeper", job: "plans",
	} {
		alice.get(path).expect(t, http.StatusOK, private)
		admin.get(path).expect(t, http.StatusOK, private)
		if got := bob.get(path); got.has(private) {
			t.Errorf("bob sees %q at %s", private, path)
		}
	}
	bob.get(filesURL("/alice")).expect(t, http.StatusForbidden, "permission denied")
	bob.get(filesURL("/sealed")).expect(t, http.StatusOK, "-rw-------", "permission denied")
}
