package webhdfs

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
)

// Each line is a request and its outcome, in the state that the lines before have left.
const story = `
MKDIRS /d/sub permission=1770                         true
MKDIRS /d/sub                                         true
CREATE /d/f                                           ok
CREATE /d/g                                           ok
CREATE /d/f overwrite=False                           FileAlreadyExistsException
CREATE /d/f createflag=create,overwrite               ok
CREATE /d/f createflag=append                         UnsupportedOperationException
CREATE /d/sub overwrite=true                          FileAlreadyExistsException
CREATE /d/f/below                                     ParentNotDirectoryException
CREATE /none/f createparent=false                     FileNotFoundException
CREATE /d/h replication=17                            IllegalArgumentException
CREATE /d/h overwrite=yes                             IllegalArgumentException
MKDIRS /d/f                                           FileAlreadyExistsException
MKDIRS /d/f/below                                     ParentNotDirectoryException
MKDIRS /d/x permission=2755                           IllegalArgumentException
GETFILESTATUS /d/f/below                              FileNotFoundException
GETFILESTATUS /d/%2E%2E/d                             IllegalArgumentException
GETFILESTATUS /d/%00                                  IllegalArgumentException
LISTSTATUS /none                                      FileNotFoundException
LISTSTATUS /d/f/below                                 FileNotFoundException
OPEN /d                                               FileNotFoundException
OPEN /d/f offset=1                                    EOFException
OPEN /d/f offset=-1                                   IllegalArgumentException
APPEND /none                                          FileNotFoundException
RENAME /none destination=/other                       false
RENAME /d/f destination=/d/g                          false
RENAME /d/f destination=/none/f                       false
RENAME /d destination=/d/sub                          false
RENAME / destination=/elsewhere                       false
RENAME /d/f destination=/d                            true
RENAME /d/f destination=/d/sub                        true
RENAME /d/f                                           IllegalArgumentException
RENAME /d/g destination=/d/sub/f renameoptions=NONE   FileAlreadyExistsException
RENAME /d/g destination=/d/sub/f renameoptions=OVERWRITE  ok
MKDIRS /e                                             true
RENAME /e destination=/d renameoptions=OVERWRITE      PathIsNotEmptyDirectoryException
RENAME /d/sub/f destination=/e renameoptions=OVERWRITE    IOException
RENAME /d/sub destination=/e renameoptions=OVERWRITE  ok
SETREPLICATION /e replication=1                       false
SETREPLICATION /e/f replication=1                     true
SETOWNER /e/f                                         IllegalArgumentException
SETTIMES /none accesstime=1                           FileNotFoundException
DELETE /                                              PathIsNotEmptyDirectoryException
DELETE / recursive=true                               false
DELETE /e                                             PathIsNotEmptyDirectoryException
DELETE /e recursive=True                              true
DELETE /e                                             false
GETXATTRS /d                                          UnsupportedOperationException
OPNE /d                                               IllegalArgumentException`

func TestOutcomesAreThoseOfHDFS(t *testing.T) {
	r, _ := newRig(t)
	for line := range strings.Lines(strings.TrimSpace(story)) {
		words := strings.Fields(line)
		r.expect(strings.Join(words[:len(words)-1], " "), words[len(words)-1])
	}
	check(r.direct.Undelete(t.Context(), "/e"))
	check(r.direct.SetFileQuota(t.Context(), "/e", 1))
	r.expect("MKDIRS /e/more", "QuotaExceededException")
	if got := r.do("GETFILESTATUS /e").field("FileStatus", "permission"); got != "1770" {
		t.Errorf("the permission is %s", got)
	}
	want := `{"directoryCount":1,"fileCount":1,"length":0,"quota":1,"spaceConsumed":0,"spaceQuota":-1}`
	if got := r.do("GETCONTENTSUMMARY /e").field("ContentSummary"); got != want {
		t.Errorf("the summary is %s", got)
	}
}

func TestListingsOfManyPages(t *testing.T) {
	r, _ := newRig(t)
	var want []string
	var wg sync.WaitGroup
	for i := range batchSize + 50 {
		name := fmt.Sprintf("%04d", i)
		want = append(want, name)
		if wg.Go(func() { check(r.direct.MkdirAll(t.Context(), "/d/"+name)) }); i%50 == 0 {
			wg.Wait()
		}
	}
	wg.Wait()
	names := func(array string) []string {
		var statuses []fileStatus
		check(json.Unmarshal([]byte(array), &statuses))
		return each(statuses, func(s fileStatus) string { return s.PathSuffix })
	}
	if got := names(r.do("LISTSTATUS /d").field("FileStatuses", "FileStatus")); !slices.Equal(got, want) {
		t.Errorf("LISTSTATUS gave %d names", len(got))
	}
	var got []string
	for after, remaining := range map[string]string{"": "1", want[batchSize-1]: "0"} {
		batch := r.do("LISTSTATUS_BATCH /d startAfter=" + after)
		got = append(got, names(batch.field("DirectoryListing", "partialListing", "FileStatuses", "FileStatus"))...)
		if left := batch.field("DirectoryListing", "remainingEntries"); left != remaining {
			t.Errorf("after %q, %s remain", after, left)
		}
	}
	if slices.Sort(got); !slices.Equal(got, want) {
		t.Errorf("LISTSTATUS_BATCH gave %d names", len(got))
	}
}
