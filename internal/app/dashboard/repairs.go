package dashboard

import (
	"context"
	"net/http"

	gfsv1 "github.com/gfskit/gfskit/proto/gfs/v1"
)

var reasonTexts = map[gfsv1.RepairReason]string{
	gfsv1.RepairReason_REPAIR_REASON_COPY:    "Too few sound replicas",
	gfsv1.RepairReason_REPAIR_REASON_DRAIN:   "On a draining server",
	gfsv1.RepairReason_REPAIR_REASON_TRIM:    "Too many replicas",
	gfsv1.RepairReason_REPAIR_REASON_SCATTER: "Replicas share a host or rack",
	gfsv1.RepairReason_REPAIR_REASON_BALANCE: "Rebalancing",
}

func reasonText(reason gfsv1.RepairReason) string { return reasonTexts[reason] }

func queued(repairs *gfsv1.Repairs) (chunks int64) {
	for _, q := range repairs.GetQueued() {
		chunks += q.GetChunks()
	}
	return chunks
}

type repairsPage struct {
	Repairs *gfsv1.Repairs
	Queued  int64
	Running slice[*gfsv1.Repair]
}

func (d *Dashboard) repairs(ctx context.Context, r *http.Request) (any, error) {
	status, err := d.leader.Status(ctx, &gfsv1.StatusRequest{WithActivity: true})
	repairs := status.GetRepairs()
	return repairsPage{repairs, queued(repairs), paginate(r, "page", repairs.GetRunning(), rowsPerPage)}, err
}
