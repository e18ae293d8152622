package webhdfs

import (
	"net/http"
	"slices"
	"strings"
)

// An operation answers its request, or returns the error to answer with.
type operation struct {
	method string
	handle func(*request) error
}

var operations = map[string]operation{
	"OPEN":                  {http.MethodGet, open},
	"GETFILECHECKSUM":       {http.MethodGet, getFileChecksum},
	"GETFILESTATUS":         {http.MethodGet, getFileStatus},
	"GETFILELINKSTATUS":     {http.MethodGet, getFileStatus},
	"LISTSTATUS":            {http.MethodGet, listStatus},
	"LISTSTATUS_BATCH":      {http.MethodGet, listStatusBatch},
	"GETCONTENTSUMMARY":     {http.MethodGet, getContentSummary},
	"GETFILEBLOCKLOCATIONS": {http.MethodGet, getFileBlockLocations},
	"GET_BLOCK_LOCATIONS":   {http.MethodGet, getLocatedBlocks},
	"GETHOMEDIRECTORY":      {http.MethodGet, getHomeDirectory},
	"GETTRASHROOT":          {http.MethodGet, getTrashRoot},
	"GETSERVERDEFAULTS":     {http.MethodGet, getServerDefaults},
	"GETDELEGATIONTOKEN":    {http.MethodGet, getDelegationToken},
	"CREATE":                {http.MethodPut, create},
	"MKDIRS":                {http.MethodPut, mkdirs},
	"RENAME":                {http.MethodPut, rename},
	"SETPERMISSION":         {http.MethodPut, setPermission},
	"SETOWNER":              {http.MethodPut, setOwner},
	"SETREPLICATION":        {http.MethodPut, setReplication},
	"SETTIMES":              {http.MethodPut, setTimes},
	"APPEND":                {http.MethodPost, appendTo},
	"DELETE":                {http.MethodDelete, remove},
}

// unsupported are HDFS's other operations. Clients tell them from misspelt ones.
var unsupported = strings.Fields(`
	CONCAT TRUNCATE CHECKACCESS GETSTATUS GETTRASHROOTS CREATESYMLINK GETLINKTARGET
	RENEWDELEGATIONTOKEN CANCELDELEGATIONTOKEN GETQUOTAUSAGE SETQUOTA SETQUOTABYSTORAGETYPE
	GETACLSTATUS SETACL MODIFYACLENTRIES REMOVEACL REMOVEACLENTRIES REMOVEDEFAULTACL
	GETXATTRS LISTXATTRS SETXATTR REMOVEXATTR
	GETSTORAGEPOLICY GETALLSTORAGEPOLICY SETSTORAGEPOLICY UNSETSTORAGEPOLICY SATISFYSTORAGEPOLICY
	GETECPOLICY GETECPOLICIES GETECCODECS SETECPOLICY UNSETECPOLICY ENABLEECPOLICY DISABLEECPOLICY
	ALLOWSNAPSHOT DISALLOWSNAPSHOT CREATESNAPSHOT RENAMESNAPSHOT DELETESNAPSHOT
	GETSNAPSHOTLIST GETSNAPSHOTDIFF GETSNAPSHOTDIFFLISTING GETSNAPSHOTTABLEDIRECTORYLIST`)

// find never repeats a name that it does not know: after a slip in a URL, it can hold the token.
func find(method, name string) (operation, error) {
	op, ok := operations[name]
	switch {
	case slices.Contains(unsupported, name):
		return op, unsupportedOperation.errorf("this gateway does not support %s", name)
	case !ok:
		return op, illegalArgument.errorf(`Invalid value for webhdfs parameter "op": it names no operation`)
	case method != op.method:
		return op, illegalArgument.errorf(`Invalid value for webhdfs parameter "op": %s takes the method %s`, name, op.method)
	}
	return op, nil
}
