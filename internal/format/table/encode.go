package table

import (
	"fmt"
	"strconv"
	"strings"
)

// Encode returns the dialect as text without a zero byte, for another task of the same program.
func (d *Dialect) Encode() string {
	return fmt.Sprintf("%s %t %d %s", d.Quotes, d.Padded, d.Width, d.Separator)
}

// DecodeDialect undoes [Dialect.Encode].
func DecodeDialect(encoded string) *Dialect {
	parts := strings.SplitN(encoded, " ", 4)
	width, _ := strconv.Atoi(parts[2])
	return &Dialect{Quotes: Quoting(parts[0]), Padded: parts[1] == "true", Width: width, Separator: parts[3]}
}
