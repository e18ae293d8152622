package gfs

import (
	"context"

	"github.com/gfskit/gfskit/internal/fault"
	"github.com/gfskit/gfskit/internal/release"
	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

// ErrNeedsUpgrade means that the cluster's feature level is too low for a call.
// Nothing was changed, and the message names the servers to upgrade.
var ErrNeedsUpgrade error = fault.NeedsUpgrade

// FeatureLevel returns the set of features that the cluster may use: 1 for those
// of the first release, and 2 for transactions, final files and attributes. It
// rises once every server has been upgraded, and never falls.
func (c *Client) FeatureLevel(ctx context.Context) (int, error) {
	level := release.Level(c.level.Load())
	if level >= release.Latest {
		return int(level), nil
	}
	info, err := c.master.GetCluster(ctx, new(gfsv1.GetClusterRequest))
	if err != nil {
		return 0, err
	}
	c.level.Store(info.GetFeatureLevel())
	return int(release.LevelOf(info.GetFeatureLevel())), nil
}
