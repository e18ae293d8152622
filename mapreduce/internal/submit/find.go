package submit

import (
	"context"
	"slices"

	"github.com/gfskit/gfskit/gfs"
)

// Find returns the names of the files that a job would read. It warns of nothing, and starts no cluster.
func Find(ctx context.Context, req Request) (names []string, err error) {
	s := &submission{Request: req, Client: &Client{}, omitted: omissions{}, doubts: map[string]string{}}
	paths := s.paths()
	found := make([][]input, len(paths))
	if err := s.findLocal(ctx, found); err != nil {
		return nil, s.suggestCluster(ctx, err)
	}
	if slices.ContainsFunc(paths, inCluster) {
		client, err := gfs.Connect(ctx, req.Cluster)
		if err != nil {
			return nil, err
		}
		defer client.Close()
		s.cluster = &cluster{fs: client}
		if err := s.findInCluster(ctx, found); err != nil {
			return nil, err
		}
	}
	for i, arg := range s.args() {
		if arg.Path == stdio {
			found[i] = []input{{name: stdio, explicit: true}}
		}
		for _, in := range found[i] {
			in.arg = arg
			s.inputs = append(s.inputs, in)
		}
	}
	s.dropLinks()
	for _, in := range s.inputs {
		names = append(names, in.name)
	}
	return names, nil
}
