package query

import (
	"database/sql/driver"
	"encoding/hex"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
)

var (
	// uuidSyntax is what PostgreSQL takes, within any braces.
	uuidSyntax    = regexp.MustCompile(`^(?i:[0-9a-f]{4}-?){7}(?i:[0-9a-f]{4})$`)
	canonicalUUID = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)
)

func isUUID(text string) bool {
	if strings.HasPrefix(text, "{") && strings.HasSuffix(text, "}") {
		text = text[1 : len(text)-1]
	}
	return uuidSyntax.MatchString(text)
}

// readsManySpellings reports whether the field's type, as a UUID's does, may read several
// stored values as one. PostgreSQL has a type for each, which keeps one spelling.
func (c *Column) readsManySpellings() bool {
	kind := c.plain.Kind()
	return c.sqlite && c.form == formOther && !c.decimal && (kind == reflect.Array || kind == reflect.Struct)
}

// spellings lists what programs store for a converted value.
func (c *Column) spellings(value driver.Value) []driver.Value {
	text, _ := value.(string)
	if !c.readsManySpellings() || !canonicalUUID.MatchString(text) {
		return []driver.Value{value}
	}
	digits := strings.ReplaceAll(text, "-", "")
	raw, _ := hex.DecodeString(digits) // they have been matched
	return []driver.Value{text, strings.ToUpper(text), digits, strings.ToUpper(digits), raw}
}

// fillUUIDKeys gives a random value to each UUID of the primary key that has none, and that is no
// foreign key. A default could not: SQLite has no function for it.
func (t *Table) fillUUIDKeys(entry reflect.Value) {
	for _, key := range t.Keys {
		isForeign := slices.ContainsFunc(t.Links, func(link *Link) bool { return slices.Contains(link.Own, key) })
		if field := key.in(entry); codec.IsUUID(key.IndirectType) && field.IsZero() && !key.declared.HasDefault && !isForeign {
			field.Set(reflect.ValueOf(uuid.New()).Convert(key.IndirectType))
		}
	}
}
