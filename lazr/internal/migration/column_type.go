package migration

import (
	"encoding/hex"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/query"
	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
)

// class is the sort of value that a field or a column holds. It is spelt as its usual type.
type class string

const (
	unknownClass class = ""
	boolClass    class = "BOOLEAN"
	integerClass class = "BIGINT"
	floatClass   class = "DOUBLE PRECISION"
	decimalClass class = "{{decimal}}"
	textClass    class = "{{text}}"
	timeClass    class = "{{time}}"
	bytesClass   class = "{{bytes}}"
	uuidClass    class = "{{uuid}}"
	jsonClass    class = "{{json}}"
)

// sqlType is a column's type, without the accidents of its spelling.
type sqlType struct {
	name  string
	sizes []int // as in VARCHAR(20)
}

var synonyms = map[string]string{
	"int8": "bigint", "bigserial": "bigint", "int": "integer", "int4": "integer", "serial": "integer", "int2": "smallint", "smallserial": "smallint",
	"float8": "double precision", "float": "double precision", "double": "double precision", "float4": "real", "decimal": "numeric",
	"bool": "boolean", "character varying": "varchar", "character": "char", "blob": "bytea", "datetime": "timestamp",
	"timestamp with time zone": "timestamptz", "timestamp without time zone": "timestamp",
}

// typesOf lists each class's types, the narrowest first.
var typesOf = map[class][]string{
	boolClass: {"boolean"}, integerClass: {"smallint", "integer", "bigint"}, floatClass: {"real", "double precision"}, decimalClass: {"numeric"},
	textClass: {"char", "varchar", "text"}, timeClass: {"date", "timestamp", "timestamptz"}, bytesClass: {"bytea"}, uuidClass: {"uuid"}, jsonClass: {"jsonb", "json"},
}

func parseType(text string) (t sqlType) {
	var words []string
	for _, token := range tokensOf(strings.ToLower(text)) {
		if token == "collate" {
			break
		} else if size, err := strconv.Atoi(token); err == nil {
			t.sizes = append(t.sizes, size)
		} else if token != "," && sqltext.Nesting(token) == 0 {
			words = append(words, token)
		}
	}
	if t.name = strings.Join(words, " "); synonyms[t.name] != "" {
		t.name = synonyms[t.name]
	}
	return t
}

func (t sqlType) class() class {
	for c, names := range typesOf {
		if slices.Contains(names, t.name) {
			return c
		}
	}
	return unknownClass
}

func (t sqlType) equal(other sqlType) bool {
	return t.name == other.name && slices.Equal(t.sizes, other.sizes)
}

// fitsIn reports whether both databases can give another type every value, with nothing lost.
func (t sqlType) fitsIn(wider sqlType) bool {
	from, to := t.class(), wider.class()
	switch {
	case from != to:
		return len(wider.sizes) == 0 && (to == decimalClass && from == integerClass ||
			to == textClass && wider.name != "char" && slices.Contains([]class{integerClass, decimalClass, uuidClass, jsonClass}, from))
	case from == unknownClass || from == timeClass || slices.Index(typesOf[from], t.name) > slices.Index(typesOf[to], wider.name):
		return false // what a time becomes depends on the server's zone
	case len(wider.sizes) == 0 || len(t.sizes) == 0:
		return len(wider.sizes) == 0
	}
	have, want := append(slices.Clip(t.sizes), 0), append(slices.Clip(wider.sizes), 0)
	return want[1] >= have[1] && want[0]-want[1] >= have[0]-have[1]
}

// classOf says what the engine stores for a field.
func classOf(c *query.Column) class {
	switch {
	case c.Tag.HasOption("msgpack"):
		return bytesClass
	case c.IsJSON():
		return jsonClass
	}
	inner := c.IndirectType
	for inner.Kind() == reflect.Struct && inner.NumField() == 1 && inner.Field(0).Anonymous { // as in bun.NullTime
		inner = inner.Field(0).Type
	}
	inner = codec.PlainType(inner)
	zero, _ := c.Stored(reflect.Zero(c.IndirectType))
	text, isText := zero.(string)
	switch {
	case inner == reflect.TypeFor[time.Time]():
		return timeClass
	case c.IsDecimal():
		return decimalClass
	case inner.Kind() == reflect.Array && inner.Len() == 16 && (zero == nil || isText && len(text) == 36):
		return uuidClass
	case inner.PkgPath() == "net" || inner.PkgPath() == "net/netip":
		return textClass
	case isText && strings.HasPrefix(text, "0001-01-01 00:00:00"):
		return timeClass
	case zero != nil:
		inner = reflect.TypeOf(zero)
	}
	switch kind, value := inner.Kind(), reflect.Zero(inner); {
	case kind == reflect.String:
		return textClass
	case kind == reflect.Bool:
		return boolClass
	case value.CanInt() || value.CanUint():
		return integerClass
	case value.CanFloat():
		return floatClass
	case kind == reflect.Slice && inner.Elem().Kind() == reflect.Uint8:
		return bytesClass
	}
	return unknownClass
}

// taggedType returns the type that a field's tag asks of PostgreSQL, if any.
func taggedType(c *query.Column) string {
	if given, ok := c.Tag.Option("type"); ok {
		return escape(given)
	}
	if c.Tag.HasOption("hstore") {
		return "hstore"
	}
	if kind := c.IndirectType.Kind(); !c.Tag.HasOption("array") || kind != reflect.Slice && kind != reflect.Array {
		return ""
	}
	switch element := reflect.Zero(c.IndirectType.Elem()); {
	case element.CanInt() || element.CanUint():
		return "BIGINT[]"
	case element.CanFloat():
		return "DOUBLE PRECISION[]"
	case element.Kind() == reflect.Bool:
		return "BOOLEAN[]"
	case element.Type() == reflect.TypeFor[time.Time]():
		return "TIMESTAMPTZ[]"
	}
	return "TEXT[]"
}

// spellType gives SQLite a tag's type only where that would not have it change the values.
func spellType(held class, tagged string) string {
	if tagged == "" {
		return string(held)
	}
	t := parseType(tagged)
	own := t.class()
	if own != unknownClass {
		tagged = strings.ToUpper(tagged)
	}
	switch {
	case own != unknownClass && t.equal(parseType(render(string(own), true))):
		return string(own)
	case own == textClass:
		return tagged + either(` COLLATE "C"`, "")
	case t.name == "timestamp" && !strings.HasPrefix(tagged, "TIMESTAMP"):
		return "TIMESTAMP"
	case own == integerClass || own == floatClass || own == timeClass || own == decimalClass && (held == integerClass || held == floatClass):
		return tagged
	case held == unknownClass:
		held = textClass
	}
	return either(tagged, render(string(held), false))
}

// isUsual reports whether a column's type is spelt as this package spells its class.
func isUsual(onPostgres *column) bool {
	spelt := onPostgres.sqlType
	if onPostgres.clause("COLLATE") != nil {
		spelt += ` COLLATE "C"`
	}
	return strings.EqualFold(spelt, render(string(parseType(spelt).class()), true)) && spelt != ""
}

// alsoHolds lists the classes of field, other than its own, that a class of column can be picked for.
var alsoHolds = map[class][]class{
	textClass: {decimalClass, uuidClass, jsonClass}, uuidClass: {textClass}, jsonClass: {textClass},
	decimalClass: {integerClass, floatClass}, floatClass: {decimalClass},
}

// holdsOnSQLite lists more, which a schema that is only for SQLite may have.
var holdsOnSQLite = map[class][]class{textClass: {timeClass, bytesClass}, integerClass: {boolClass, timeClass}, bytesClass: {uuidClass, jsonClass}}

// literal spells a stored value, or returns "" if it cannot.
func literal(value any) string {
	switch value := value.(type) {
	case bool:
		return strings.ToUpper(strconv.FormatBool(value))
	case int64:
		return strconv.FormatInt(value, 10)
	case float64:
		return strconv.FormatFloat(value, 'g', -1, 64)
	case string:
		return escape(sqltext.Literal(value))
	case []byte:
		digits := hex.EncodeToString(value)
		return either(`'\x`+digits+"'", "x'"+digits+"'")
	}
	return ""
}
