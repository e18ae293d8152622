package hive_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/gfskit/gfskit/internal/format/hive"
	"github.com/gfskit/gfskit/internal/printable"
)

func expectError(t *testing.T, err error, part string) {
	t.Helper()
	if !strings.Contains(fmt.Sprint(err), part) {
		t.Errorf("the error is %v, want it to say %q", err, part)
	}
}

func TestNamesAreHives(t *testing.T) {
	for value, want := range map[string]string{
		"":                         "k=" + hive.Null,
		"NULL":                     "k=NULL",
		"a b+c,é}<|>":              "k=a b+c,é}<|>",
		"%2F":                      "k=%252F",
		"\x00\n\x1f\x7f":           "k=%00%0A%1F%7F",
		`"#'*/:=?[\]^{`:            "k=%22%23%27%2A%2F%3A%3D%3F%5B%5C%5D%5E%7B",
		"..":                       "k=..",
		strings.Repeat("x", 255-2): "k=" + strings.Repeat("x", 255-2),
	} {
		name, err := hive.AppendName([]byte("t/"), "k", value)
		if err != nil || string(name) != "t/"+want {
			t.Errorf("%q is named %q, %v; want %q", value, name, err, want)
		}
		if dir, ok := hive.Find(string(name)+"/part", "k"); !ok || dir.Text() != value || dir.IsNull() != (value == "") {
			t.Errorf("%q is read back as %+v", value, dir)
		}
	}
	if dir, _ := hive.Find("k=%5F"+hive.Null[1:]+"/part", "k"); dir.Text() != hive.Null {
		t.Errorf("DuckDB's spelling of the text %s is read as %q", hive.Null, dir.Text())
	}
}

func TestWhatCannotBeADirectoryIsRefused(t *testing.T) {
	for value, want := range map[string]string{
		hive.Null:                  "would be read as a null",
		"a\xff":                    `"a\xff", which is not UTF-8`,
		strings.Repeat("x", 254):   "may have 255 bytes",
		strings.Repeat("/", 85):    "may have 255 bytes",
		strings.Repeat("x", 1<<20): "may have 255 bytes",
	} {
		_, err := hive.AppendName(nil, "k", value)
		expectError(t, err, want)
	}
	for keys, want := range map[string]string{
		"": "must be 1 to", "a ,b": "no space", "_a": "cannot start", ".a": "cannot start", "a/b": `contain '/'`, "a=b": `contain '='`,
		"a<b": `contain '<'`, "day,Day": "twice", "a,b,c,d,e,f,g,h,i,j,k": "10 partition keys", "user.país,day": "<nil>",
	} {
		expectError(t, hive.CheckKeys(strings.Split(keys, ",")), want)
	}
}

func TestFilters(t *testing.T) {
	const hours, days = "9 09 10 -1.5 " + hive.Null, "2026-02-28 2026-03-01 a%2Fb " + hive.Null
	for _, c := range []struct{ conditions, values, want string }{
		{"k>=9", hours, "9 09 10"},
		{"k > 9", hours, "10"},
		{"k<9", hours, "-1.5"},
		{"k<=9;k>0", hours, "9 09"},
		{"k=9", hours, "9 09"},
		{"k=='09'", hours, "09"},
		{`k<"9"`, hours, "09 10 -1.5"},
		{"k=10;k=-1.50", hours, "10 -1.5"},
		{"k!=9", hours, "10 -1.5"},
		{"k=", hours, hive.Null},
		{"k=" + hive.Null + ";k=10", hours, "10 " + hive.Null},
		{"k!=", hours, "9 09 10 -1.5"},
		{"k>=2026-03-01", days, "2026-03-01 a%2Fb"},
		{"k=a/b", days, "a%2Fb"},
		{"k='a=b'", "a%3Db a", "a%3Db"},
		{"k>9007199254740992", "9007199254740992 9007199254740993", "9007199254740993"},
	} {
		filter, err := hive.ParseFilter(strings.Split(c.conditions, ";"))
		if err != nil {
			t.Fatal(err)
		}
		kept := slices.DeleteFunc(strings.Fields(c.values), func(value string) bool {
			dir := "gfs:/t/k=" + value
			if filter.Prune(dir, false) || filter.Prune(dir, true) != filter.Prune(dir+"/other=1/part", false) {
				t.Errorf("%s judges %s by more than its directories", c.conditions, dir)
			}
			return filter.Prune(dir, true)
		})
		if got := strings.Join(kept, " "); got != c.want {
			t.Errorf("%s keeps %s, want %s", c.conditions, got, c.want)
		}
	}
}

func TestAFilterRefusesWhatItCannotJudge(t *testing.T) {
	for _, condition := range []string{"", "day", "=1", "day=>1", "day<>1", "day!1", "day>", "day>=", "day>1 and day<3"} {
		_, err := hive.ParseFilter([]string{condition})
		expectError(t, err, fmt.Sprintf("%q", condition))
	}
	const file = "t/day=2026-03-01/hour=9/part"
	for condition, want := range map[string]string{
		"dya=2026-03-01": "it has day, hour", "day>=2027": "in quotes", "hour>9am": "in quotes", "day>='2026'": "<nil>",
	} {
		filter, err := hive.ParseFilter([]string{condition})
		if err != nil || filter.Prune(file, false) {
			t.Errorf("%s leaves the file out, or fails with %v", condition, err)
		}
		expectError(t, filter.Check(file, false), want)
	}
}

// A task knows its file by a name that is fit for a terminal.
func TestAValueOutlastsBeingMadePrintable(t *testing.T) {
	for _, value := range []string{"\u200fשלום\u200e", "a\u0085b\u2028", `\u200f`, "\\\u200f", "%5Cu200f", "\t\x1b"} {
		name, err := hive.AppendName(nil, "k", value)
		if dir, _ := hive.Find(printable.Line(string(name))+"/part", "k"); err != nil || dir.Text() != value {
			t.Errorf("%q is read back as %q, %v", value, dir.Text(), err)
		}
	}
	if dir, _ := hive.Find(`k=\u00e9/part`, "k"); dir.Text() != `\u00e9` {
		t.Errorf("a backslash that another writer left is read as %q", dir.Text())
	}
}
