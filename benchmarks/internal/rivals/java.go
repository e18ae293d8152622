package rivals

import (
	"context"
	"embed"
	"os"
	"os/exec"
	"path/filepath"
)

//go:embed java
var javaSources embed.FS

// compile leaves the classes of some files of java/ in dir, beside the settings for logging.
func compile(ctx context.Context, dir, classpath string, sources ...string) error {
	if err := os.CopyFS(dir, javaSources); err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, "javac", append([]string{"-proc:none", "-cp", classpath}, sources...)...)
	cmd.Dir = filepath.Join(dir, "java")
	return run(cmd, nil)
}
