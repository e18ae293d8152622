package expr

import (
	"fmt"
	"strings"
	"testing"
)

func TestParseList(t *testing.T) {
	cases(`
		→ []
		a, user.country ,unit price → [{a a} {user.country user.country} {unit price unit price}]
		n=count(), total ms = sum(ms),max(a) → [{n count()} {total ms sum(ms)} {max(a) max(a)}]
		x=if(a in [1, 2], ',)', "\",("),y → [{x if(a in [1, 2], ',)', "\",(")} {y y}]
		a==1,a>=1,a!=1,b=a=1 → [{a==1 a==1} {a>=1 a>=1} {a!=1 a!=1} {b a=1}]
		´a,b´,´c=d´=´e´´´,´f g´.h → [{a,b ´a,b´} {c=d ´e´´´} {f g.h ´f g´.h}]
		Owner's,Buyer's → [{Owner's Owner's} {Buyer's Buyer's}]
		a,,b → has an empty item
		a, → has an empty item`,
		func(list, want string) {
			items, err := ParseList(list)
			if err == nil && fmt.Sprint(items) != want || err != nil && !strings.HasSuffix(err.Error(), want) {
				t.Errorf("%s gives %v, %v; want %s", list, items, err, want)
			}
		})
}
