package auth

import "strings"

// role is the least that a caller must be.
type role int

// A method that is not listed is for servers, so a new one starts closed.
const (
	server role = iota
	admin
	user
)

// What a user may do with these is then up to permissions, chunk tokens and the owners of jobs.
var roles = table(map[role]map[string][]string{
	user: {
		"grpc.health.v1.Health": {"Check"},
		"gfs.v1.MasterService": {
			"GetCluster", "Stat", "List", "Find", "Usage", "ListTrash", "GetQuota",
			"Mkdir", "Create", "Rename", "Remove", "Undelete", "Snapshot", "SetPolicy", "SetAttributes", "Transact", "FindDirs", "EndLeases",
			"CreateDraft", "KeepDraft", "CommitDraft", "DiscardDraft", "Locate", "Lease", "Watch", "Status", "IssueToken",
		},
		"gfs.v1.ChunkService": {"Read", "Push", "Mutate", "Await"},
		"mapreduce.v1.CoordinatorService": {
			"CreateJob", "StartJob", "WatchJob", "ReleaseJob", "ListJobs", "GetJob", "KillJob", "ListWorkers",
		},
		"mapreduce.v1.ShuffleService": {"Fetch"},
	},
	admin: {
		"gfs.v1.MasterService": {"SetQuota", "Check", "Drain", "Forget", "DiscardLost", "DiscardUnknown", "RemoveMaster", "Backup", "Revoke"},

		"mapreduce.v1.CoordinatorService": {"ForgetWorker"},
	},
})

func table(byRole map[role]map[string][]string) map[string]role {
	roles := map[string]role{}
	for least, services := range byRole {
		for service, methods := range services {
			for _, method := range methods {
				roles["/"+service+"/"+method] = least
			}
		}
	}
	return roles
}

func permit(caller Identity, method string) error {
	name := method[strings.LastIndex(method, "/")+1:]
	switch least := roles[method]; {
	case caller.GetUser() == "":
		return refuse("the call is on behalf of nobody")
	case least == server && !caller.IsServer():
		return refuse("only the cluster's servers may call %.64s", name)
	case least == admin && !caller.IsAdmin():
		return refuse("permission denied: that takes an admin, and %s is not one", caller.GetUser())
	}
	return nil
}

// ForServers reports whether only the cluster's servers may call a method.
func ForServers(method string) bool { return roles[method] == server }
