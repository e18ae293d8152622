package auth_test

import (
	"bytes"
	"errors"
	"io/fs"
	"log/slog"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gfskit/gfskit/internal/auth"
	"github.com/gfskit/gfskit/internal/auth/authtest"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func wantRefusal(t *testing.T, err error, reason string) {
	t.Helper()
	if !errors.Is(err, fs.ErrPermission) || !strings.Contains(err.Error(), reason) {
		t.Errorf("got %v, want a refusal that says %q", err, reason)
	}
}

func user(name string) auth.Identity {
	return auth.Identity{Identity: &gfsv1.Identity{User: name, Key: "key of " + name}}
}

func newGuard(t *testing.T, signingKey string) *auth.Guard {
	file := filepath.Join(t.TempDir(), "secret")
	must(t, auth.Generate(file))
	guard, err := auth.LoadGuard(file)
	must(t, err)
	guard.Learn(&gfsv1.Trust{Version: 1, SigningKey: []byte(signingKey)})
	return guard
}

func redeem(guard *auth.Guard, token string) (auth.Identity, error) {
	return guard.Authenticate(httptest.NewRequest("", "/", nil), token)
}

func TestGeneratedSecretIsPrivateAndKept(t *testing.T) {
	file := filepath.Join(t.TempDir(), "credentials")
	must(t, auth.Generate(file))
	first, err := auth.Load(file)
	must(t, errors.Join(err, auth.Generate(file)))
	again, err := auth.Load(file)
	must(t, err)
	if info, err := os.Stat(file); err != nil || info.Mode().Perm() != 0o600 || len(first.Bearer()) < 26 || first.Bearer() != again.Bearer() {
		t.Fatalf("secrets %q and %q in %v, error %v", first.Bearer(), again.Bearer(), info, err)
	}
}

func TestUnusableFileIsRefusedWithItsReason(t *testing.T) {
	authority := authtest.New(t)
	whole, certificate, err := authority.Issue(auth.Subject{User: "alice", Life: time.Hour})
	must(t, err)
	expired, _, err := authority.Issue(auth.Subject{User: "alice", Life: -time.Minute})
	must(t, err)
	own, err := authority.Encode()
	must(t, err)
	for reason, content := range map[string][]byte{
		"not a gfs":         []byte("{}"),
		"newer":             []byte("-----BEGIN GFS SECRET-----\nVersion: 2\n\neA==\n-----END GFS SECRET-----\n"),
		"no private key":    certificate,
		"no certificate":    bytes.TrimPrefix(whole, certificate),
		"lacks the":         bytes.TrimSuffix(whole, authority.Certificate()),
		"expired on":        expired,
		"authority's key":   own,
		"a daemon needs th": whole,
	} {
		file := filepath.Join(t.TempDir(), "credentials")
		must(t, os.WriteFile(file, content, 0o600))
		if _, err := auth.LoadGuard(file); err == nil || !strings.Contains(err.Error(), reason) || !strings.Contains(err.Error(), file) {
			t.Errorf("got %v, want %q", err, reason)
		}
	}
}

func TestFileMayBeInAnyOrderAndSavedOnWindows(t *testing.T) {
	authority := authtest.New(t)
	whole, certificate, err := authority.Issue(auth.Subject{User: "node1", Groups: []string{auth.Servers}, Life: time.Hour})
	must(t, err)
	reordered := slices.Concat([]byte("\uFEFF"), bytes.TrimPrefix(whole, certificate), []byte("a comment\n"), certificate)
	file := filepath.Join(t.TempDir(), "credentials")
	must(t, os.WriteFile(file, bytes.ReplaceAll(reordered, []byte("\n"), []byte("\r\n")), 0o600))
	_, err = auth.LoadGuard(file)
	must(t, err)
}

func TestUnfitRenewalIsLoggedAndLeavesTheOldCredentials(t *testing.T) {
	authority := authtest.New(t)
	file, revoked := authority.Server(), authority.Server()
	guard, err := auth.LoadGuard(file)
	must(t, err)
	holder, err := auth.Describe(revoked)
	must(t, err)
	guard.Learn(&gfsv1.Trust{Version: 1, Revoked: []string{holder.GetKey()}})
	var log strings.Builder
	guard.LogRenewals(slog.New(slog.NewTextHandler(&log, nil)))
	own := guard.Credentials()
	old, padding := own.Fingerprint(), "" // so that each file has another size
	renew := func(from string, cut int) uint64 {
		content, err := os.ReadFile(from)
		padding += strings.Repeat("\n", 2000)
		must(t, errors.Join(err, os.WriteFile(file, append(content[:len(content)-cut], padding...), 0o600)))
		log.Reset()
		return own.Refresh()
	}
	for reason, from := range map[string]string{"each other's place": authority.Admin(), "another cluster": authtest.New(t).Server(), "revoked": revoked} {
		if renew(from, 0) != 0 || own.Fingerprint() != old || !strings.Contains(log.String(), reason) {
			t.Errorf("want a refusal that says %q, got: %s", reason, &log)
		}
	}
	if renew(authority.Server(), 100) != 0 || own.Fingerprint() != old {
		t.Fatal("took in part of a file")
	}
	if renew(authority.Server(), 0) != 1 || own.Fingerprint() == old || !strings.Contains(log.String(), "renewed") {
		t.Fatalf("missed the renewal: %s", &log)
	}
}

func TestTokenStandsForItsUserAndNoMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		guard := newGuard(t, "ours")
		token, holder, err := guard.Issue(user("alice"), time.Hour)
		must(t, err)
		if id, err := redeem(guard, token); err != nil || id.GetUser() != "alice" {
			t.Fatalf("got %v, %v", id, err)
		}
		for i := range len(token) - 1 { // the last character has spare bits
			if id, err := redeem(guard, token[:i]+string(token[i]^1)+token[i+1:]); err == nil {
				t.Fatalf("a token that was changed at %d stands for %v", i, id)
			}
		}
		_, err = redeem(newGuard(t, "theirs"), token)
		wantRefusal(t, err, "not its cluster's")

		derived, _, err := guard.Issue(holder, 48*time.Hour)
		must(t, err)
		time.Sleep(time.Hour + time.Second)
		_, err = redeem(guard, derived)
		wantRefusal(t, err, "expired")

		token, _, err = guard.Issue(auth.Root, time.Hour)
		must(t, err)
		if id, err := redeem(guard, token); err != nil || id.IsServer() || !id.IsAdmin() {
			t.Fatalf("a server's token stands for %v, %v", id, err)
		}

		token, _, err = guard.Issue(user("bob"), time.Hour)
		must(t, err)
		guard.Learn(&gfsv1.Trust{Version: 3, SigningKey: []byte("ours"), Revoked: []string{"key of bob"}})
		guard.Learn(&gfsv1.Trust{Version: 2, SigningKey: []byte("ours")}) // from a master that lags
		_, err = redeem(guard, token)
		wantRefusal(t, err, "revoked")
	})
}

func TestChunkTokenIsForOneUserChunkUseAndWhile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		guard, alice := newGuard(t, "ours"), user("alice")
		read := &gfsv1.Chunk{Handle: 7, Version: 3}
		write := &gfsv1.Chunk{Handle: 7, Version: 3, Replicas: []*gfsv1.Location{{Address: "a:1"}, {Address: "b:1"}}}
		guard.AllowRead(alice, read)
		guard.AllowWrite(alice, write)
		ref := func(handle, version uint64, from *gfsv1.Chunk) *gfsv1.ChunkRef {
			return &gfsv1.ChunkRef{Handle: handle, Version: version, Token: from.GetToken()}
		}
		must(t, errors.Join(
			guard.CheckRead(alice, ref(7, 3, read)), guard.CheckWrite(alice, ref(7, 3, write)),
			auth.CheckChain(alice, ref(7, 3, write), []string{"b:1", "a:1"}), guard.CheckWrite(auth.Root, ref(7, 3, nil)),
		))
		for _, err := range []error{
			guard.CheckRead(alice, ref(7, 3, nil)), guard.CheckRead(alice, ref(8, 3, read)), guard.CheckRead(user("bob"), ref(7, 3, read)),
			guard.CheckRead(alice, ref(7, 3, write)), guard.CheckWrite(alice, ref(7, 3, read)), guard.CheckWrite(alice, ref(7, 4, write)),
			newGuard(t, "theirs").CheckRead(alice, ref(7, 3, read)),
		} {
			wantRefusal(t, err, "no token")
		}
		wantRefusal(t, auth.CheckChain(alice, ref(7, 3, write), []string{"a:1", "c:1"}), "servers of its lease")
		time.Sleep(auth.ChunkTokenLife + time.Second)
		wantRefusal(t, guard.CheckRead(alice, ref(7, 3, read)), "expired")
	})
}
