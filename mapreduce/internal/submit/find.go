package submit

import (
	"context"

	"github.com/gfskit/gfskit/gfs"
)

// Find returns the names of the files that a job would read. It warns of nothing, and starts no cluster.
func Find(ctx context.Context, req Request) (names []string, err error) {
	s := new(Client).newSubmission(req)
	if err := s.search.Local(ctx); err != nil {
		return nil, s.suggestCluster(ctx, err)
	}
	var client *gfs.Client
	if s.Outputs = nil; s.needsCluster(s.holds) {
		if client, err = gfs.Connect(ctx, req.Cluster); err != nil {
			return nil, err
		}
		defer client.Close()
		if err := s.search.Cluster(ctx, client); err != nil {
			return nil, err
		}
	}
	inputs, err := s.search.Settle(ctx, client)
	for _, in := range inputs {
		names = append(names, in.Name)
	}
	return names, err
}
