package webhdfs

import (
	"bufio"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"path"

	"github.com/gfskit/gfskit/gfs"
)

// batchSize is HDFS's default for LISTSTATUS_BATCH.
const batchSize = 1000

type fileStatus struct {
	PathSuffix       string `json:"pathSuffix"`
	Type             string `json:"type"`
	Length           int64  `json:"length"`
	Owner            string `json:"owner"`
	Group            string `json:"group"`
	Permission       string `json:"permission"`
	AccessTime       int64  `json:"accessTime"`
	ModificationTime int64  `json:"modificationTime"`
	BlockSize        int64  `json:"blockSize"`
	Replication      int    `json:"replication"`
}

func (r *request) statusOf(info *gfs.FileInfo, suffix string) fileStatus {
	status := fileStatus{
		PathSuffix: suffix, Type: "DIRECTORY", Owner: info.Owner(), Group: info.Group(),
		Permission: formatPermission(info.Mode()), ModificationTime: info.ModTime().UnixMilli(),
	}
	if !info.IsDir() {
		status.Type, status.Length, status.AccessTime = "FILE", info.Size(), status.ModificationTime
		status.BlockSize, status.Replication = r.fs.ChunkSize(), info.Replication()
	}
	return status
}

func getFileStatus(r *request) error {
	info, err := r.fs.Stat(r.path)
	if err != nil {
		return lookupError(err)
	}
	return r.reply("FileStatus", r.statusOf(info, ""))
}

// entries yields a directory's. A file is its own one entry, without a name.
func (r *request) entries(after string) iter.Seq2[fileStatus, error] {
	return func(yield func(fileStatus, error) bool) {
		for info, err := range r.fs.ListAfter(r.path, after) {
			suffix := ""
			if errors.Is(err, gfs.ErrNotDir) {
				info, err = r.fs.Stat(r.path)
			} else if err == nil {
				suffix = info.Name()
			}
			if err != nil {
				yield(fileStatus{}, lookupError(err))
				return
			}
			if !yield(r.statusOf(info, suffix), nil) {
				return
			}
		}
	}
}

// listStatus streams, since a directory can be of any size. The buffer holds
// back the start, so that an error there still gets its own status.
func listStatus(r *request) error {
	r.expectJSON()
	out, separator := bufio.NewWriterSize(r, 64<<10), ""
	encoder := json.NewEncoder(out)
	fmt.Fprint(out, `{"FileStatuses":{"FileStatus":[`)
	for status, err := range r.entries("") {
		if err == nil {
			fmt.Fprint(out, separator)
			separator, err = ",", encoder.Encode(status)
		}
		if err != nil {
			return err
		}
	}
	fmt.Fprint(out, "]}}\n")
	return out.Flush()
}

// listStatusBatch says that one entry remains if any do. Clients only compare it with zero.
func listStatusBatch(r *request) error {
	batch, remaining := []fileStatus{}, 0
	for status, err := range r.entries(r.text("startafter")) {
		if err != nil {
			return err
		}
		if len(batch) == batchSize {
			remaining = 1
			break
		}
		batch = append(batch, status)
	}
	return r.reply("DirectoryListing", object{
		"partialListing": object{"FileStatuses": object{"FileStatus": batch}}, "remainingEntries": remaining,
	})
}

func getContentSummary(r *request) error {
	usage, err := r.fs.Usage(r.path)
	if err != nil {
		return lookupError(err)
	}
	quotas, err := r.fs.Quotas(r.path)
	if err != nil {
		return err
	}
	var own gfs.Quota
	if len(quotas) > 0 && quotas[0].Path == r.path {
		own = quotas[0]
	}
	return r.reply("ContentSummary", object{
		"length": usage.Bytes, "fileCount": usage.Files, "directoryCount": usage.Dirs, "spaceConsumed": usage.StoredBytes,
		"quota": cmp.Or(own.MaxFiles, -1), "spaceQuota": cmp.Or(own.MaxBytes, -1),
	})
}

func (r *request) home() string { return path.Join("/home", r.caller.GetUser()) }

func getHomeDirectory(r *request) error { return r.reply("Path", r.home()) }

// getTrashRoot names an ordinary directory, for clients that keep a trash of their own by renaming.
func getTrashRoot(r *request) error { return r.reply("Path", path.Join(r.home(), ".Trash")) }

func getServerDefaults(r *request) error {
	root, err := r.fs.Stat("/")
	if err != nil {
		return err
	}
	const crc32c = 2 // in Hadoop's numbering
	return r.reply("FsServerDefaults", object{
		"blockSize": r.fs.ChunkSize(), "replication": root.Replication(), "checksumType": crc32c, "bytesPerChecksum": bytesPerCRC,
		"writePacketSize": 64 << 10, "fileBufferSize": 64 << 10, "trashInterval": 0, "keyProviderUri": "",
	})
}
