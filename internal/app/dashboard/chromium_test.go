//go:build browser

package dashboard

import (
	"bufio"
	"encoding/json"
	"os"
	"os/exec"
	"testing"
	"time"
)

// browser drives one tab of the chromium on PATH, over its DevTools pipe.
type browser struct {
	t       *testing.T
	out, in *os.File
	replies *bufio.Reader
	session string
	lastID  int
	// complaints are of the content policy and of scripts.
	complaints []string
}

type object = map[string]any

func startBrowser(t *testing.T) *browser {
	cmd := exec.Command("chromium", "--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking",
		"--disable-component-update", "--disable-sync", "--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
		"--remote-debugging-pipe", "--user-data-dir="+t.TempDir())
	if os.Geteuid() == 0 { // it will not start otherwise
		cmd.Args = append(cmd.Args, "--no-sandbox")
	}
	theirIn, out, err := os.Pipe()
	check(err)
	in, theirOut, err := os.Pipe()
	check(err)
	cmd.ExtraFiles = []*os.File{theirIn, theirOut}
	if err := cmd.Start(); err != nil {
		t.Fatalf("this test needs chromium: %v", err)
	}
	theirIn.Close()
	theirOut.Close()
	t.Cleanup(func() {
		out.Close() // which tells it to exit
		defer in.Close()
		defer time.AfterFunc(10*time.Second, func() { _ = cmd.Process.Kill() }).Stop()
		_ = cmd.Wait()
	})
	b := &browser{t: t, out: out, in: in, replies: bufio.NewReader(in)}
	target := b.call("Target.createTarget", object{"url": "about:blank"})["targetId"]
	b.session = b.call("Target.attachToTarget", object{"targetId": target, "flatten": true})["sessionId"].(string)
	b.call("Log.enable", nil)
	b.call("Runtime.enable", nil)
	return b
}

func (b *browser) call(method string, params object) object {
	b.t.Helper()
	b.lastID++
	request := object{"id": b.lastID, "method": method}
	if params != nil {
		request["params"] = params
	}
	if b.session != "" {
		request["sessionId"] = b.session
	}
	must(b.out.Write(append(must(json.Marshal(request)), 0)))
	check(b.in.SetReadDeadline(time.Now().Add(time.Minute)))
	for {
		raw := must(b.replies.ReadBytes(0))
		var message struct {
			ID     int
			Method string
			Result object
			Params struct{ Entry struct{ Source string } }
		}
		check(json.Unmarshal(raw[:len(raw)-1], &message))
		if message.Method == "Runtime.exceptionThrown" || message.Params.Entry.Source == "security" {
			b.complaints = append(b.complaints, string(raw))
		}
		if message.ID == b.lastID {
			return message.Result
		}
	}
}

// eval returns nil if the expression throws, or the page goes away meanwhile.
func (b *browser) eval(expression string) any {
	result, _ := b.call("Runtime.evaluate", object{"expression": expression, "returnByValue": true})["result"].(object)
	return result["value"]
}

func (b *browser) await(condition string) {
	b.t.Helper()
	eventually(b.t, condition, func() bool { return b.eval("Boolean("+condition+")") == true })
}

// leave runs a statement that navigates, and waits for the next page.
func (b *browser) leave(statement string) {
	b.t.Helper()
	b.eval("window.left = true; " + statement)
	b.await(`!window.left && document.readyState == "complete"`)
}

func (b *browser) open(url string) {
	b.t.Helper()
	b.eval("window.left = true")
	b.call("Page.navigate", object{"url": url})
	b.await(`!window.left && document.readyState == "complete"`)
}

func (b *browser) text() string {
	text, _ := b.eval("document.body.innerText").(string)
	return text
}
