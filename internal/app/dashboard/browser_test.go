//go:build browser

package dashboard

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/gfskit/gfskit/gfs/master"
)

func TestInBrowser(t *testing.T) {
	w := newWorld(t, secret(t), master.Config{Replication: 1})
	pages := w.makeHostile()
	token := must(w.root.Token(t.Context(), time.Hour))
	b := startBrowser(t)
	// The content policy would keep injected markup from running, so the elements themselves are looked for.
	expect := func(texts ...string) {
		t.Helper()
		page := b.text()
		for _, text := range texts {
			if !strings.Contains(page, text) {
				t.Errorf("%v lacks %q:\n%s", b.eval("location.href"), text, page)
			}
		}
		if b.eval(`document.querySelector("[data-injected]") === null`) != true || strings.ContainsAny(page, "\u202e\x1b") {
			t.Errorf("at %v, hostile text took effect", b.eval("location.href"))
		}
	}

	b.open(w.web.URL)
	expect("Sign in")
	b.leave(fmt.Sprintf(`document.querySelector("input").value = %q; document.querySelector("button").click()`, token))
	expect("Racks")
	b.open(w.web.URL + "/session")
	b.leave(`document.querySelector("button").click()`)
	expect("Sign in")
	b.open(w.web.URL + "/?token=" + token)
	if address, cookie := b.eval("location.href"), b.eval("document.cookie"); address != w.web.URL+"/" || cookie != "" {
		t.Errorf("the address is %v, and scripts see the cookie %q", address, cookie)
	}

	for path, texts := range pages {
		b.open(w.web.URL + path)
		expect(texts...)
	}

	b.open(w.web.URL + "/files")
	for _, name := range []string{"dir ", "file "} {
		b.leave(fmt.Sprintf(`[...document.querySelectorAll("td a")].find(a => a.text.startsWith(%q)).click()`, name))
	}
	expect("Live replicas", "host "+shown)

	b.open(w.web.URL + "/files")
	b.eval("window.same = true")
	check(w.root.Mkdir(t.Context(), "/later "+hostile))
	b.await(`window.same && document.body.innerText.includes("later ")`)
	expect("later " + shown)
	if len(b.complaints) > 0 {
		t.Errorf("the browser complained: %q", b.complaints)
	}

	w.web.Close()
	b.await(`document.body.innerText.includes("out of date")`)
}
