package task

import (
	"fmt"
	"io"
	"strings"
	"testing"

	pb "github.com/gfskit/gfskit/proto/mapreduce/v1"
)

func TestAPartThatFailsInTheBackgroundFailsItsAttempt(t *testing.T) {
	cluster, output := store(t, "a file, where a partition needs a directory"), &pb.Output{Name: "in"}
	// upload writes a part to each directory of /in or /out/in, and returns the attempt's failure.
	upload := func(root string, parts int) string {
		spec := &pb.Attempt{Id: "a", OutputPath: root, Program: &pb.Program{Outputs: []*pb.Output{output}, PartPrefix: "p", TaskMemoryBytes: 32 << 20}}
		return Run(t.Context(), spec, cluster.links, t.TempDir(), func(a *Attempt) error {
			u := a.NewUploader()
			defer u.Stop()
			for i := range parts {
				part, err := u.NewPart(output, fmt.Sprint("k=", i))
				if err != nil {
					return err
				}
				fmt.Fprint(part, i)
				if err := part.Close(); err != nil {
					return err
				}
			}
			return u.Wait()
		}).Failure.GetMessage()
	}
	// Only Wait can tell of the last part. With more than are copied at once, a later Close does.
	for _, parts := range []int{1, 12} {
		if failure := upload("/", parts); !strings.Contains(failure, "not a directory") {
			t.Errorf("with %d parts, the failure is %q", parts, failure)
		}
	}

	if failure := upload("/out", 12); failure != "" {
		t.Fatal(failure)
	}
	for i := range 12 {
		var contents []string
		for info, err := range cluster.links.fs.List(t.Context(), fmt.Sprint("/out/in/k=", i)) {
			if err != nil {
				t.Fatal(err)
			}
			file, err := cluster.links.fs.Open(t.Context(), info.Path())
			if err != nil {
				t.Fatal(err)
			}
			content, err := io.ReadAll(file)
			file.Close()
			contents = append(contents, fmt.Sprintf("%s %v", content, err))
		}
		if want := fmt.Sprintf("[%d <nil>]", i); fmt.Sprint(contents) != want {
			t.Errorf("got %v, want %s", contents, want)
		}
	}
}
