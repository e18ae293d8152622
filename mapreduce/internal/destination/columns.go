package destination

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"path"
	"slices"
	"strings"

	"github.com/gfskit/gfskit/gfs"
	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/format"
	"github.com/gfskit/gfskit/mapreduce/internal/layout"
)

// maxColumnsBytes is far above what the widest table takes.
const maxColumnsBytes = 16 << 20

// ColumnsFile is where select says which columns an output has. It is never changed: a commit replaces it.
func ColumnsFile(output string) string { return path.Join(output, ".columns") }

// ReadColumns returns the content and the ID of an output's ColumnsFile, or nil and zero.
func ReadColumns(ctx context.Context, client *gfs.Client, output string) (content []byte, id uint64, _ error) {
	info, err := client.Stat(ctx, ColumnsFile(output))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, 0, nil
	} else if err != nil {
		return nil, 0, err
	}
	if info.Size() > maxColumnsBytes {
		return nil, 0, fault.Errorf(fault.Invalid, "gfs:%s passes the limit of 16MiB", info.Path())
	}
	file, err := client.OpenInfo(ctx, info)
	if err != nil {
		return nil, 0, err
	}
	defer file.Close()
	content, err = io.ReadAll(file)
	return content, info.ID(), err
}

// PartOfEachJob lists one part for each job that has written to an output, and for each merge.
func PartOfEachJob(ctx context.Context, client *gfs.Client, output string) (parts []*gfs.FileInfo, _ error) {
	seen := map[string]bool{}
	for info, err := range client.Walk(ctx, output) {
		if err != nil {
			return nil, err
		}
		writer := layout.WriterOf(info.Name())
		isMerged := info.Attributes()[layout.MergedAttribute] != ""
		isPart := !info.IsDir() && strings.HasPrefix(info.Name(), "part-") && !slices.ContainsFunc(namesBelow(output, info), format.Hidden)
		if isPart && info.Size() > 0 && (isMerged || !seen[writer]) {
			seen[writer], parts = true, append(parts, info)
		}
	}
	return parts, nil
}

func namesBelow(output string, info *gfs.FileInfo) []string {
	return strings.Split(strings.TrimPrefix(info.Path(), output), "/")[1:]
}
