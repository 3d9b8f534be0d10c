package store

import (
	"encoding/json"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"
)

// A backup is gzipped JSON, one value to a line: a header, then for each table a heading
// and an array for each row, then a heading with no table.
const backupFormat = 1

type backupHeader struct {
	Format     int            `json:"lazr_backup"`
	Created    time.Time      `json:"created"`
	Migrations []migration    `json:"migrations"`
	Database   database       `json:"database,omitempty"` // an early backup has none, nor any types
	Sequences  []loneSequence `json:"sequences,omitempty"`
}

type database string

const (
	fromSQLite   database = "sqlite"
	fromPostgres database = "postgres"
)

// loneSequence is a PostgreSQL sequence that no column owns.
type loneSequence struct {
	Schema string `json:"schema,omitempty"`
	Name   string `json:"name"`
	sequenceState
	Unchecked bool `json:"unchecked,omitempty"` // as for a table
}

type tableHeading struct {
	Table   string   `json:"table,omitempty"` // after its schema and a dot, if it has one
	Schema  string   `json:"schema,omitempty"`
	Columns []string `json:"columns,omitempty"`
	Types   []string `json:"types,omitempty"`
	Key     []string `json:"key,omitempty"`
	// LastID is the highest key that was ever generated, which must not be again.
	LastID    int64                    `json:"last_id,omitempty"`
	Sequences map[string]sequenceState `json:"sequences,omitempty"` // by the column that owns each
	// Unchecked is set if it was not known whether migrations make the table and all its columns.
	Unchecked bool `json:"unchecked,omitempty"`
}

func (h tableHeading) qualified() qualified {
	if h.Schema == "" {
		return qualified{Name: h.Table}
	}
	return qualified{Schema: h.Schema, Name: strings.TrimPrefix(h.Table, h.Schema+".")}
}

func (h tableHeading) isSound(from database) bool {
	typed := len(h.Types) == len(h.Columns) || from == "" && !h.Unchecked
	return len(h.Columns) > 0 && typed && !slices.ContainsFunc(h.Key, func(name string) bool { return !slices.Contains(h.Columns, name) })
}

// cell is a value that either database can take. JSON's own are written as they are, and
// any other as an object whose one key is its kind.
type cell struct{ value any }

type taggedCell struct {
	Time  *time.Time `json:"time,omitempty"`
	Bytes *[]byte    `json:"bytes,omitempty"`
	Text  *[]byte    `json:"text,omitempty"`  // that is not UTF-8
	Float string     `json:"float,omitempty"` // which may be infinite
}

func cellOf(value any) any {
	switch value := value.(type) {
	case time.Time:
		return taggedCell{Time: new(value.UTC())}
	case []byte:
		return taggedCell{Bytes: new(append([]byte{}, value...))}
	case float64:
		return taggedCell{Float: strconv.FormatFloat(value, 'g', -1, 64)}
	case string:
		if !utf8.ValidString(value) {
			return taggedCell{Text: new([]byte(value))}
		}
	}
	return value
}

func (c *cell) UnmarshalJSON(data []byte) (err error) {
	switch data[0] {
	case '"', 't', 'f', 'n':
		return json.Unmarshal(data, &c.value)
	case '{':
	default:
		c.value, err = strconv.ParseInt(string(data), 10, 64)
		return err
	}
	var tagged taggedCell
	switch err = json.Unmarshal(data, &tagged); {
	case err != nil:
	case tagged.Time != nil:
		c.value = *tagged.Time
	case tagged.Bytes != nil:
		c.value = *tagged.Bytes
	case tagged.Text != nil:
		c.value = string(*tagged.Text)
	default:
		c.value, err = strconv.ParseFloat(tagged.Float, 64)
	}
	return err
}
