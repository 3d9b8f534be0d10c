package query_test

import (
	"bytes"
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"math/big"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/invopop/jsonschema"
	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/sqlitedialect"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// Prefixed is stored in a form of its own, by methods on its pointer.
type Prefixed string

func (p *Prefixed) Value() (driver.Value, error) { return "p:" + string(*p), nil }

func (p *Prefixed) Scan(src any) error {
	*p = Prefixed(strings.TrimPrefix(src.(string), "p:"))
	return nil
}

// Grade is a number that is spelt as text in JSON.
type Grade int

func (g Grade) MarshalJSON() ([]byte, error) { return fmt.Appendf(nil, `"g%d"`, g), nil }

func (g *Grade) UnmarshalJSON(text []byte) error {
	_, err := fmt.Sscanf(string(text), `"g%d"`, (*int)(g))
	return err
}

// Code marshals itself as text, and is stored as bun stores any struct.
type Code struct{ letters string }

func (c Code) MarshalText() ([]byte, error) { return []byte("c-" + c.letters), nil }

func (c *Code) UnmarshalText(text []byte) error {
	c.letters = strings.TrimPrefix(string(text), "c-")
	return nil
}

// Point gives its own schema.
type Point struct{ x, y int }

func (p Point) MarshalJSON() ([]byte, error) { return fmt.Appendf(nil, "[%d,%d]", p.x, p.y), nil }

func (p *Point) UnmarshalJSON(text []byte) error {
	return json.Unmarshal(text, &[]any{&p.x, &p.y})
}

func (Point) JSONSchema() *jsonschema.Schema {
	return &jsonschema.Schema{Type: "array", MinItems: new(uint64(2)), MaxItems: new(uint64(2)), Items: &jsonschema.Schema{Type: "integer", Minimum: "0"}}
}

type Place struct{ Town string }

// Sample has a field for each Go type and bun tag. Those that JSON has no form for are untagged.
// Keys and relations, which need more tables, are tried with its types in keys_test.go.
type Sample struct {
	bun.BaseModel `bun:"table:things,alias:s"`

	ID         int64               `bun:",pk,autoincrement" lazr:"id"`
	Text       string              `lazr:"text,writable,sortable,filterable" bun:",notnull,default:'unused'"`
	TextPtr    *string             `lazr:"text_ptr,writable,sortable,filterable" bun:"column:order"`
	TextZero   string              `lazr:"text_zero,writable,sortable,filterable" bun:",nullzero"`
	TextUUID   string              `lazr:"text_uuid,writable,sortable,filterable" bun:",type:uuid"`
	TextJSON   string              `lazr:"text_json,writable" bun:",type:jsonb"`
	Enum       kit.State           `lazr:"enum,writable,sortable,filterable"`
	Prefixed   Prefixed            `lazr:"prefixed,writable,sortable,filterable"`
	Bool       bool                `lazr:"bool,writable,sortable,filterable" bun:",notnull,default:true"`
	BoolPtr    *bool               `lazr:"bool_ptr,writable,sortable,filterable" bun:",default:true"`
	Int        int                 `lazr:"int,writable,sortable,filterable" bun:",notnull,default:7"`
	Int8       int8                `lazr:"int8,writable,sortable,filterable"`
	Int16      int16               `lazr:"int16,writable,sortable,filterable" bun:",nullzero"`
	Int32      *int32              `lazr:"int32,writable,sortable,filterable"`
	Int64      int64               `lazr:"int64,writable,sortable,filterable"`
	Uint       uint                `lazr:"uint,writable,sortable,filterable"`
	Uint8      uint8               `lazr:"uint8,writable,sortable,filterable"`
	Uint16     uint16              `lazr:"uint16,writable,sortable,filterable"`
	Uint32     uint32              `lazr:"uint32,writable,sortable,filterable"`
	Uint64     uint64              `lazr:"uint64,writable,sortable,filterable"`
	Duration   time.Duration       `lazr:"duration,writable,sortable,filterable"`
	Float32    float32             `lazr:"float32,writable,sortable,filterable"`
	Float64    float64             `lazr:"float64,writable,sortable,filterable"`
	FloatPtr   *float64            `lazr:"float_ptr,writable,sortable,filterable"`
	Time       time.Time           `lazr:"time,writable,sortable,filterable"`
	TimePtr    *time.Time          `lazr:"time_ptr,writable,sortable,filterable"`
	TimeZero   time.Time           `lazr:"time_zero,writable,sortable,filterable" bun:",nullzero"`
	Day        time.Time           `lazr:"day,writable,sortable,filterable" jsonschema:"format=date"`
	List       []string            `lazr:"list,writable"`
	Array      []string            `lazr:"array,writable" bun:",array"`
	Numbers    []int64             `lazr:"numbers,writable" bun:",type:bigint[]"`
	Map        map[string]int      `lazr:"map,writable" bun:",type:jsonb"`
	Hstore     map[string]string   `lazr:"hstore,writable" bun:",hstore"`
	Struct     kit.Edition         `lazr:"struct,writable"`
	StructPtr  *kit.Edition        `lazr:"struct_ptr,writable"`
	Packed     kit.Edition         `lazr:"packed,writable" bun:",msgpack"`
	Raw        json.RawMessage     `lazr:"raw,writable"`
	Any        any                 `lazr:"any,writable" bun:",json_use_number"`
	AnyTyped   any                 `lazr:"any_typed,writable" bun:",type:jsonb,json_use_number"`
	AnyMap     map[string]any      `lazr:"any_map,writable" bun:",json_use_number"`
	UUID       uuid.UUID           `lazr:"uuid,writable,sortable,filterable"`
	UUIDPtr    *uuid.UUID          `lazr:"uuid_ptr,writable,sortable,filterable"`
	Decimal    decimal.Decimal     `lazr:"decimal,writable,sortable,filterable" bun:",notnull,default:5" jsonschema:"minimum=-2,maximum=12.5"`
	NullDec    decimal.NullDecimal `lazr:"null_dec,writable,sortable,filterable"`
	Big        big.Int             `lazr:"big,writable"`
	Grade      *Grade              `lazr:"grade,writable"`
	Addr       netip.Addr          `lazr:"addr,writable"`
	Prefix     netip.Prefix        `lazr:"prefix,writable"`
	IP         net.IP              `lazr:"ip,writable"`
	BunTime    bun.NullTime        `lazr:"bun_time,writable"`
	Bytes      []byte
	Digest     [2]byte
	Pair       [2]int
	NullString sql.NullString  `lazr:"null_string,writable,sortable,filterable"`
	NullInt    sql.NullInt64   `lazr:"null_int,writable,sortable,filterable"`
	NullInt32  sql.NullInt32   `lazr:"null_int32,writable"`
	NullInt16  sql.NullInt16   `lazr:"null_int16,writable"`
	NullByte   sql.NullByte    `lazr:"null_byte,writable"`
	NullTruth  sql.NullBool    `lazr:"null_truth,writable"`
	NullTime   sql.NullTime    `lazr:"null_time,writable,sortable,filterable"`
	NullBool   sql.Null[bool]  `lazr:"null_bool,writable,sortable,filterable"`
	NullFloat  sql.NullFloat64 `lazr:"null_float,writable,sortable,filterable"`
	NullUUID   uuid.NullUUID   `lazr:"null_uuid,writable,sortable,filterable"`
	Exact      decimal.Decimal `lazr:"exact,writable,sortable,filterable"`
	Code       Code            `lazr:"code,writable,sortable,filterable"`
	Point      Point           `lazr:"point,writable"`
	NoCase     string          `lazr:"no_case,writable,sortable=nocase,searchable"`
	Initial    string          `lazr:"initial,initial" default:"unused"`
	Created    time.Time       `lazr:"created,created,sortable,filterable"`
	Changed    time.Time       `lazr:"changed,changed,sortable,filterable"`
	Creator    int64           `lazr:",creator"`
	Deleted    *time.Time      `bun:",soft_delete"`
	Place      Place           `bun:"embed:place_"`
}

// sampled is what one field is tried with.
type sampled struct {
	field   string   // its Go name
	columns []string // the usual types, each as "SQLITE|POSTGRES" if those differ
	values  []any    // in ascending order
}

func samples() []sampled {
	moment := time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC)
	times := []any{moment.Add(-time.Microsecond), moment.In(time.FixedZone("", 3600)), moment.Add(120 * time.Millisecond), moment.Add(123456 * time.Microsecond)}
	ids := []uuid.UUID{uuid.MustParse("00000000-0000-4000-8000-00000000000a"), uuid.MustParse("12345678-1234-4234-8234-123456789012")}
	texts, integers := []string{"{{text}}", `VARCHAR(40)|VARCHAR(40) COLLATE "C"`}, []string{"BIGINT", "INTEGER", "NUMERIC"}
	wide, floats := []string{"BIGINT", "NUMERIC(20)"}, []string{"DOUBLE PRECISION", "REAL", "NUMERIC"}
	moments, documents := []string{"{{time}}", "DATETIME|TIMESTAMP", "TEXT|TIMESTAMPTZ"}, []string{"{{text}}", "JSON", "JSONB"}
	uuids, decimals := []string{"UUID", "{{text}}"}, []string{"{{text}}", "NUMERIC", "DECIMAL(12, 2)"}
	anything := []any{nil, "123", "hello", `"`, "", true, json.Number("123"), json.Number("1.5"), json.Number("12345678901234567890123"), []any{"a"}, map[string]any{"a": nil}}
	var exact []any
	for number := range strings.FieldsSeq("-100 -10.000000000000000000001 -10 -9.5 -0.05 0 0.001 9 10 10.000000000000000000001 123456789012345678901234567890") {
		exact = append(exact, decimal.RequireFromString(number))
	}
	return []sampled{
		{"Text", notNull(texts, "'unused'"), []any{"", "007", "1e3", "Z", `\' OR 1=1 --`, "a?$1", "é"}},
		{"TextPtr", texts, []any{(*string)(nil), new(""), new("null")}},
		{"TextZero", texts, []any{"", "a"}},
		{"TextUUID", uuids, []any{ids[0].String(), ids[1].String()}},
		{"TextJSON", documents, []any{"", "12", `a "b"`}},
		{"Enum", texts, []any{kit.State("IN"), kit.State("OUT")}},
		{"Prefixed", texts, []any{Prefixed(""), Prefixed("a")}},
		{"Bool", notNull([]string{"BOOLEAN", "INTEGER|BOOLEAN"}, "TRUE"), []any{false, true}},
		{"BoolPtr", []string{"BOOLEAN DEFAULT TRUE"}, []any{(*bool)(nil), new(false), new(true)}},
		{"Int", notNull(integers, "7"), []any{-1, 0, math.MaxInt32}},
		{"Int8", []string{"SMALLINT", "REAL"}, []any{int8(-128), int8(0), int8(127)}},
		{"Int16", []string{"SMALLINT", "NUMERIC(8, 2)"}, []any{int16(-5), int16(0), int16(5)}},
		{"Int32", integers, []any{(*int32)(nil), new(int32(math.MinInt32)), new(int32(0))}},
		{"Int64", wide, []any{int64(math.MinInt64), int64(1 << 53), int64(1<<53 + 1), int64(math.MaxInt64)}},
		{"Uint", integers, []any{uint(0), uint(9), uint(10)}},
		{"Uint8", integers, []any{uint8(0), uint8(255)}},
		{"Uint16", integers, []any{uint16(0), uint16(math.MaxUint16)}},
		{"Uint32", wide, []any{uint32(0), uint32(math.MaxUint32)}},
		{"Uint64", wide, []any{uint64(0), uint64(math.MaxInt64)}},
		{"Duration", wide, []any{-time.Second, time.Hour}},
		{"Float32", floats, []any{float32(-0.1), float32(0), float32(0.1), float32(3)}},
		{"Float64", []string{"DOUBLE PRECISION", "NUMERIC"}, []any{-1e21, 0.0, 1e-10, 0.30000000000000004, 3.0}},
		{"FloatPtr", floats, []any{(*float64)(nil), new(0.0), new(0.1)}},
		{"Time", moments, times},
		{"TimePtr", moments, []any{(*time.Time)(nil), new(time.Time{}), new(moment)}},
		{"TimeZero", moments, []any{time.Time{}, moment}},
		{"Day", append(moments, "DATE"), []any{moment.Truncate(24 * time.Hour), moment.Truncate(24*time.Hour).AddDate(0, 0, 1)}},
		{"List", documents, []any{[]string{}, []string{`\u0000`, "<'>"}}},
		{"Array", []string{"TEXT|TEXT[]"}, []any{[]string{}, []string{`a,"b'\`, "NULL", ""}}},
		{"Numbers", []string{"TEXT|BIGINT[]"}, []any{[]int64{}, []int64{-1, math.MaxInt64}}},
		{"Map", documents, []any{map[string]int{}, map[string]int{"b": 1, "aa": 2}}},
		{"Hstore", []string{"TEXT|hstore"}, []any{map[string]string{}, map[string]string{"a": `=>"'\`, "b": ""}}},
		{"Struct", documents, []any{kit.Edition{Year: 1450}, kit.Edition{Year: 1816, Printer: "Murray"}}},
		{"StructPtr", documents, []any{(*kit.Edition)(nil), &kit.Edition{Year: 1450}}},
		{"Packed", []string{"{{bytes}}"}, []any{kit.Edition{Year: 1450}, kit.Edition{Year: 1816, Printer: "Murray"}}},
		{"Raw", documents, []any{json.RawMessage(nil), json.RawMessage(`12`), json.RawMessage(`"a"`), json.RawMessage(`[1]`)}},
		{"Any", documents, anything},
		{"AnyTyped", documents, anything},
		{"AnyMap", documents, []any{map[string]any{}, map[string]any{"n": json.Number("9007199254740993")}}},
		{"UUID", uuids, []any{uuid.Nil, ids[0], ids[1]}},
		{"UUIDPtr", uuids, []any{(*uuid.UUID)(nil), &ids[1]}},
		{"Decimal", notNull(decimals, "5"), []any{decimal.New(-2, 0), decimal.Zero, decimal.New(3, 0), decimal.New(125, -1)}},
		{"NullDec", decimals, []any{decimal.NullDecimal{}, decimal.NewNullDecimal(decimal.New(-1, -2))}},
		{"Big", documents, []any{*big.NewInt(0), *new(big.Int).Lsh(big.NewInt(1), 70)}},
		{"Grade", integers, []any{(*Grade)(nil), new(Grade(2))}},
		{"Addr", []string{"TEXT|INET", "TEXT"}, []any{netip.Addr{}, netip.MustParseAddr("192.0.2.1"), netip.MustParseAddr("2001:db8::1")}},
		{"Prefix", []string{"TEXT|CIDR", "TEXT"}, []any{netip.Prefix{}, netip.MustParsePrefix("192.0.2.0/24")}},
		{"IP", []string{"TEXT|INET", "TEXT"}, []any{net.IP(nil), net.ParseIP("192.0.2.1")}},
		{"BunTime", moments, []any{bun.NullTime{}, bun.NullTime{Time: moment}}},
		{"Bytes", []string{"{{bytes}}"}, []any{[]byte(nil), []byte{}, []byte{0, '\'', 255}}},
		{"Digest", []string{"{{bytes}}"}, []any{[2]byte{}, [2]byte{1, 255}}},
		{"Pair", documents, []any{[2]int{}, [2]int{1, 2}}},
		{"NullString", texts, []any{sql.NullString{}, sql.NullString{Valid: true}}},
		{"NullInt", integers, []any{sql.NullInt64{}, sql.NullInt64{Int64: -1, Valid: true}, sql.NullInt64{Valid: true}}},
		{"NullInt32", integers, []any{sql.NullInt32{}, sql.NullInt32{Int32: math.MinInt32, Valid: true}, sql.NullInt32{Valid: true}}},
		{"NullInt16", integers, []any{sql.NullInt16{}, sql.NullInt16{Int16: math.MinInt16, Valid: true}, sql.NullInt16{Valid: true}}},
		{"NullByte", integers, []any{sql.NullByte{}, sql.NullByte{Valid: true}, sql.NullByte{Byte: 255, Valid: true}}},
		{"NullTruth", []string{"BOOLEAN"}, []any{sql.NullBool{}, sql.NullBool{Valid: true}, sql.NullBool{Bool: true, Valid: true}}},
		{"NullTime", moments, []any{sql.NullTime{}, sql.NullTime{Time: moment, Valid: true}}},
		{"NullBool", []string{"BOOLEAN"}, []any{sql.Null[bool]{}, sql.Null[bool]{Valid: true}}},
		{"NullFloat", floats, []any{sql.NullFloat64{}, sql.NullFloat64{Float64: -0.5, Valid: true}, sql.NullFloat64{Valid: true}}},
		{"NullUUID", uuids, []any{uuid.NullUUID{}, uuid.NullUUID{UUID: ids[0], Valid: true}}},
		{"Exact", []string{"{{text}}", "TEXT|NUMERIC"}, exact},
		{"Code", texts, []any{Code{}, Code{"a"}, Code{"b"}}},
		{"Point", documents, []any{Point{}, Point{1, 2}}},
		{"NoCase", texts, []any{"", "a", "B", "c", "é", "Ö", "а", "Б", "в"}},
		{"Initial", texts, []any{"", "a"}},
		{"Created", moments, times},
		{"Changed", moments, times},
		{"Creator", integers, []any{int64(7), int64(8)}},
		{"Deleted", moments, []any{(*time.Time)(nil)}},
		{"Place", texts, []any{Place{}, Place{"Ely"}}},
	}
}

func notNull(types []string, byDefault string) (columns []string) {
	rest := " NOT NULL DEFAULT " + byDefault
	for _, name := range types {
		columns = append(columns, strings.Replace(name, "|", rest+"|", 1)+rest)
	}
	return columns
}

const (
	sampleRows     = 11 // enough for every value, and for ties
	sampleVariants = 4  // enough for every type of column
)

// sampleApp gives each field the nth of its column types.
func sampleApp(variant int) app.App {
	names := map[string]string{"TextPtr": "order", "Place": "place_town"}
	schema := "CREATE TABLE things (id {{id}}"
	for _, s := range samples() {
		if names[s.field] == "" {
			names[s.field] = columnOf(s.field)
		}
		schema += fmt.Sprintf(", %q %s", names[s.field], columnType(s.columns[variant%len(s.columns)]))
	}
	return kit.OwnApp(schema+");\n"+kit.TextIndexOf[Sample](), func(api *lazr.API) { kit.Public[Sample](api) })
}

// columnType spells one of a field's usual types for a migration.
func columnType(usual string) string {
	if onSQLite, onPostgres, differs := strings.Cut(usual, "|"); differs {
		return "{{if postgres}}" + onPostgres + "{{else}}" + onSQLite + "{{end}}"
	}
	return usual
}

func columnOf(goName string) string {
	table := sqlitedialect.New().Tables().Get(reflect.TypeFor[Sample]())
	for _, field := range table.Fields {
		if field.GoName == goName {
			return field.Name
		}
	}
	return ""
}

func (s sampled) tag() (name, options string) {
	field, _ := reflect.TypeFor[Sample]().FieldByName(s.field)
	name, options, _ = strings.Cut(field.Tag.Get("lazr"), ",")
	return name, options
}

// position is that of a row's value among the field's. Ids start at 1.
func (s sampled) position(id, shift int) int { return (id + shift) % len(s.values) }

func (s sampled) setIn(row *Sample, position int) {
	field := reflect.ValueOf(row).Elem().FieldByName(s.field)
	if field.SetZero(); s.values[position] != nil {
		field.Set(reflect.ValueOf(s.values[position]))
	}
}

var titles = map[kit.State]string{"IN": "On Shelf", "OUT": "On Loan"}

// spelt is a field's JSON. It tells apart all that a client or a program could.
func (s sampled) spelt(t *testing.T, row *Sample) string {
	value := reflect.ValueOf(row).Elem().FieldByName(s.field).Addr().Interface()
	switch field := reflect.Indirect(reflect.ValueOf(value).Elem()); {
	case !field.IsValid():
	case s.field == "Day":
		value = row.Day.UTC().Format(time.DateOnly)
	case s.field == "Enum":
		value = titles[row.Enum]
	case field.Type().PkgPath() == "database/sql":
		if value, _ = field.Interface().(driver.Valuer).Value(); s.field == "NullTime" && value != nil {
			value = row.NullTime.Time.UTC().Format("2006-01-02T15:04:05.000000-07:00")
		}
	case s.field == "BunTime":
		value = bun.NullTime{Time: row.BunTime.UTC()}
	case field.Type() == reflect.TypeFor[time.Time]():
		value = field.Interface().(time.Time).UTC().Format("2006-01-02T15:04:05.000000-07:00")
	}
	encoded, err := json.Marshal(value)
	require.NoError(t, err)
	return string(encoded)
}

func (s sampled) speltAt(t *testing.T, position int) string {
	var row Sample
	s.setIn(&row, position)
	return s.spelt(t, &row)
}

func sampleRow(id, shift int) *Sample {
	row := new(Sample)
	for _, s := range samples() {
		s.setIn(row, s.position(id, shift))
	}
	return row
}

func exactJSON(t *testing.T, text []byte) (value any) {
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	require.NoError(t, decoder.Decode(&value))
	return value
}

// requireSamples reads, filters and pages by every field.
func requireSamples(t *testing.T, server *lazrtest.Server, shift int) {
	var batch struct{ Entries []map[string]json.RawMessage }
	require.NoError(t, json.Unmarshal([]byte(server.Anonymous().GET("/1.0/things").Expect().Status(http.StatusOK).Body().Raw()), &batch))
	rows, err := lazr.Select[Sample]().All(server.Context("someone"))
	require.NoError(t, err)
	require.Len(t, rows, sampleRows)
	for _, s := range samples() {
		name, options := s.tag()
		var ascending []int
		for i, row := range rows {
			want := s.speltAt(t, s.position(i+1, shift))
			require.Equal(t, want, s.spelt(t, row), "%s of row %d, in Go", s.field, i+1)
			if name != "" && !strings.HasPrefix(s.field, "BunTime") {
				require.Equal(t, exactJSON(t, []byte(want)), exactJSON(t, batch.Entries[i][name]), "%s of row %d", name, i+1)
			}
			ascending = append(ascending, i+1)
		}
		if strings.Contains(options, "sortable") {
			slices.SortStableFunc(ascending, func(a, b int) int { return s.position(a, shift) - s.position(b, shift) })
			kit.RequireOrder(t, server, name, ascending)
		}
		if strings.Contains(options, "filterable") {
			s.requireFilters(t, server, shift)
			s.requireGroups(t, server, shift)
		}
		if strings.Contains(options, "searchable") {
			for word, value := range map[string]string{"b": "B", "E": "é", "o": "Ö", "б": "Б"} {
				want := slices.DeleteFunc(slices.Sorted(slices.Values(ascending)), func(id int) bool { return s.values[s.position(id, shift)] != value })
				require.Equal(t, want, kit.IDsAt(server, "ws.search="+url.QueryEscape(word)), word)
			}
		}
	}
}

func (s sampled) requireFilters(t *testing.T, server *lazrtest.Server, shift int) {
	name, _ := s.tag()
	hasNull, hasRanges := reflect.ValueOf(s.values[0]).Kind() == reflect.Pointer || strings.HasPrefix(s.field, "Null"), s.field != "Enum" && !strings.Contains(s.field, "Bool")
	for position := range s.values {
		for test, passes := range map[string]func(int) bool{
			"":     func(p int) bool { return p == position },
			".not": func(p int) bool { return p != position },
			".lte": func(p int) bool { return p <= position && (p > 0 || !hasNull) },
			".gt":  func(p int) bool { return p > position },
		} {
			if test != "" && test != ".not" && (!hasRanges || hasNull && position == 0) {
				continue
			}
			want := []int{}
			for id := 1; id <= sampleRows; id++ {
				if passes(s.position(id, shift)) {
					want = append(want, id)
				}
			}
			query := "ws.filter." + name + test + "=" + url.QueryEscape(s.speltAt(t, position))
			require.Equal(t, want, kit.IDsAt(server, query), query)
		}
	}
}

func (s sampled) requireGroups(t *testing.T, server *lazrtest.Server, shift int) {
	name, _ := s.tag()
	var groups []string
	for position := range s.values {
		count := 0
		for id := 1; id <= sampleRows; id++ {
			if s.position(id, shift) == position {
				count++
			}
		}
		groups = append(groups, fmt.Sprintf(`{"by": {%q: %s}, "count": %d}`, name, s.speltAt(t, position), count))
	}
	got := server.Anonymous().GET("/1.0/things").WithQuery("ws.group", name).Expect().Body().Raw()
	require.JSONEq(t, `{"groups": [`+strings.Join(groups, ",")+`]}`, got, name)
}

func TestEveryFieldOfTheSampleIsTried(t *testing.T) {
	var tried, declared []string
	for _, s := range samples() {
		tried = append(tried, s.field)
		require.LessOrEqual(t, len(s.values), sampleRows)
		require.LessOrEqual(t, len(s.columns), sampleVariants)
	}
	for field := range reflect.TypeFor[Sample]().Fields() {
		declared = append(declared, field.Name)
	}
	require.Equal(t, declared[2:], tried)
}

func TestEveryTypeKeepsItsValuesInEveryUsualColumn(t *testing.T) {
	t.Parallel()
	for variant := range sampleVariants {
		t.Run(fmt.Sprint(variant), func(t *testing.T) {
			t.Parallel()
			a := sampleApp(variant)
			storetest.Each(t, func(t *testing.T, source string) {
				server := lazrtest.StartWith(t, a, app.Options{DB: withHstore(t, source)})
				ctx, client := server.Context("someone"), server.As("someone")
				for id := 1; id <= sampleRows; id++ {
					err := lazr.Insert(ctx, sampleRow(id, 0))
					require.NoError(t, err, errors.Unwrap(err))
				}
				requireStampsAndRanges(t, server)
				requireSamples(t, server, 0)

				rows, err := lazr.Select[Sample]().All(ctx)
				require.NoError(t, err)
				for i, row := range rows {
					changes := map[string]json.RawMessage{}
					unwritable := slices.DeleteFunc(samples(), func(s sampled) bool {
						name, options := s.tag()
						if strings.Contains(options, "writable") {
							changes[name] = json.RawMessage(s.speltAt(t, s.position(i+1, 1)))
						}
						return changes[name] != nil
					})
					client.PATCH("/1.0/things/{id}", i+1).WithJSON(changes).Expect().Status(kit.ContentReturned)
					require.NoError(t, lazr.Update(ctx, row, func() {
						for _, s := range unwritable {
							s.setIn(row, s.position(i+1, 1))
						}
					}))
				}
				requireSamples(t, server, 1)
				requireSamples(t, movedToTheOtherDatabase(t, server, a), 1)
			})
		})
	}
}

// requireStampsAndRanges tries the tags on a row of its own, which it then deletes softly.
func requireStampsAndRanges(t *testing.T, server *lazrtest.Server) {
	ctx, client, row := server.Context("someone"), server.As("someone"), sampleRow(1, 0)
	row.Created, row.Changed, row.Creator = time.Time{}, time.Time{}, 0
	require.NoError(t, lazr.Insert(ctx, row))
	require.NoError(t, lazr.Update(ctx, row, func() { row.Changed = time.Unix(0, 0) }))
	kit.PatchThing(client, row.ID, kit.Object{"decimal": "12.51"}).Status(http.StatusBadRequest)
	kit.PatchThing(client, row.ID, kit.Object{"decimal": "-2.01"}).Status(http.StatusBadRequest)
	kit.PatchThing(client, row.ID, kit.Object{"decimal": "9"}).Status(kit.ContentReturned)
	stored, err := lazr.Select[Sample]().OrderBy("-id").First(ctx)
	require.NoError(t, err)
	require.Equal(t, lazr.CallerOf(ctx).ID, stored.Creator)
	require.True(t, stored.Created.Equal(row.Created))
	require.Greater(t, min(stored.Created.Year(), stored.Changed.Year()), 2000)
	require.NoError(t, lazr.Delete(ctx, row))
}

func movedToTheOtherDatabase(t *testing.T, server *lazrtest.Server, a app.App) *lazrtest.Server {
	options := server.Options
	if options.DB = storetest.SQLite(t); !server.Instance.DB.Postgres() {
		options.DB = withHstore(t, storetest.Postgres(t))
	}
	backup := filepath.Join(t.TempDir(), "backup")
	for _, args := range [][]string{{"backup", backup, "--db", server.Options.DB}, {"restore", backup, "--db", options.DB}} {
		command := a.Command()
		command.SetArgs(args)
		command.SetOut(io.Discard)
		require.NoError(t, command.ExecuteContext(t.Context()), args[0])
	}
	return lazrtest.StartWith(t, a, options)
}

// extensionLock keeps tests from installing the extension, which they share, at once.
var extensionLock sync.Mutex

func withHstore(t *testing.T, source string) string {
	if strings.HasPrefix(source, "postgres:") {
		extensionLock.Lock()
		defer extensionLock.Unlock()
		db, err := sql.Open("pgx", source)
		require.NoError(t, err)
		defer db.Close()
		_, err = db.Exec("CREATE EXTENSION IF NOT EXISTS hstore SCHEMA public")
		require.NoError(t, err)
	}
	return source
}
