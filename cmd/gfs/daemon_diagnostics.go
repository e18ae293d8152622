package main

import (
	"errors"
	"log/slog"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/gfskit/gfskit/internal/bytesize"
	"github.com/gfskit/gfskit/internal/diagnostics"
	"github.com/gfskit/gfskit/internal/web"
)

// registerDiagnostics adds the flags that serve reads.
func registerDiagnostics(flags *pflag.FlagSet, defaultHTTP string) {
	flags.String("http", defaultHTTP, "`HOST:PORT` for metrics, health, profiles and a master's dashboard; empty for none")
	flags.Var(&choice{"text", []string{"text", "json"}}, "log-format", "`FORMAT` of the log on stderr: text or json")
	flags.Var(&choice{"info", []string{"debug", "info", "warn", "error"}}, "log-level", "least `LEVEL` to log: debug, info, warn or error")
	flags.String("rpc-log", "", "`FILE` that gets a line of JSON for each call served")
	sizeVar(flags, new(bytesize.Size), "rpc-log-size", 64*bytesize.MiB, "size at which --rpc-log is rotated; three older files are kept")
}

func newDiagnostics(cmd *cobra.Command) (*diagnostics.Process, error) {
	flags := cmd.Flags()
	text := func(name string) string {
		if flag := flags.Lookup(name); flag != nil {
			return flag.Value.String()
		}
		return "" // not every daemon has every flag
	}
	var level slog.Level
	if err := level.UnmarshalText([]byte(text("log-level"))); err != nil {
		return nil, err
	}
	options := &slog.HandlerOptions{Level: level}
	var log slog.Handler = slog.NewTextHandler(cmd.ErrOrStderr(), options)
	if text("log-format") == "json" {
		log = slog.NewJSONHandler(cmd.ErrOrStderr(), options)
	}
	return diagnostics.New(diagnostics.Config{
		Log: log, RPCLog: text("rpc-log"), RPCLogBytes: int64(*flags.Lookup("rpc-log-size").Value.(*size)),
		HTTP: web.Config{Listen: text("http"), Insecure: text("insecure") == "true", Names: []string{text("listen"), text("host")}},
	})
}

// A choice is one of a few words.
type choice struct {
	value   string
	options []string
}

func (c *choice) Type() string   { return "string" }
func (c *choice) String() string { return c.value }

func (c *choice) Set(s string) error {
	if s = strings.ToLower(s); !slices.Contains(c.options, s) {
		return errors.New("want one of " + strings.Join(c.options, ", "))
	}
	c.value = s
	return nil
}
