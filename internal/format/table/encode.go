package table

import (
	"fmt"
	"strings"
)

// Encode returns the dialect as text without a zero byte, for another task of the same program.
func (d *Dialect) Encode() string {
	return fmt.Sprintf("%s %t %s", d.Quotes, d.Padded, d.Separator)
}

// DecodeDialect undoes [Dialect.Encode].
func DecodeDialect(encoded string) *Dialect {
	parts := strings.SplitN(encoded, " ", 3)
	return &Dialect{Quotes: Quoting(parts[0]), Padded: parts[1] == "true", Separator: parts[2]}
}
