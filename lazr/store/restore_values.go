package store

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// forPostgres returns a backup's value for a column, mostly as text for the server to read.
func forPostgres(value any, from database, c column) any {
	to := c.Type
	if content, isBytes := value.([]byte); isBytes && to == "uuid" && len(content) == 16 {
		return hex.EncodeToString(content)
	} else if isBytes && to != "bytea" {
		value = string(content)
	}
	if to == "timestamp" || to == "timestamptz" || to == "date" {
		if moment, ok := timeOf(value); ok {
			return moment
		}
	}
	switch value := value.(type) {
	case bool:
		if strings.HasPrefix(to, "int") {
			return map[bool]string{false: "0", true: "1"}[value]
		}
		return strconv.FormatBool(value)
	case int64:
		if to == "bool" { // SQLite has only numbers for truth
			return value != 0
		}
		return strconv.FormatInt(value, 10)
	case float64:
		return floatText(value)
	case time.Time:
		return timeText(value)
	case string:
		switch element, isArray := strings.CutSuffix(to, "[]"); {
		case to == "bytea" && (from == fromSQLite || !strings.HasPrefix(value, `\x`)): // an early backup has a domain's bytes in hex
			return []byte(value)
		case isArray && value == "null" && c.NotNull: // a nil slice, which SQLite's NOT NULL lets by
			return "{}"
		case to == "hstore" && value == "null" && c.NotNull:
			return ""
		case isArray || to == "hstore":
			return literalOfJSON(value, element)
		}
	}
	return value
}

// forSQLite returns a backup's value as bun would have written it to a column of some declared type.
// The type that it had is empty unless it is from PostgreSQL.
func forSQLite(value any, had, to string) any {
	switch value := value.(type) {
	case time.Time:
		return timeText(value)
	case float64:
		if math.IsNaN(value) { // which would be NULL
			return "NaN"
		}
	case string:
		if element, isArray := strings.CutSuffix(had, "[]"); isArray {
			return jsonOfArray(value, element)
		} else if had == "hstore" {
			return jsonOfHstore(value)
		} else if wouldChange(value, to) {
			return []byte(value)
		}
	}
	return value
}

func floatText(number float64) string {
	if text, err := json.Marshal(number); err == nil {
		return string(text)
	}
	return strings.Replace(strconv.FormatFloat(number, 'g', -1, 64), "Inf", "Infinity", 1)
}

var (
	numberText = regexp.MustCompile(`^-?\d+(\.\d+)?([eE][-+]?\d+)?$`)
	notNumeric = regexp.MustCompile(`char|clob|text|blob|real|float|double|^any$|^$`)
)

// wouldChange reports whether a column of numeric affinity would make another number of some text,
// or respell one that is JSON.
func wouldChange(text, declared string) bool {
	if !numberText.MatchString(text) || notNumeric.MatchString(declared) {
		return false
	}
	if _, err := strconv.ParseInt(text, 10, 64); err == nil {
		return false
	}
	stored, _ := strconv.ParseFloat(text, 64) // if out of range it is infinite, and so differs
	if strings.Contains(declared, "json") {
		return floatText(stored) != text
	}
	before, _ := new(big.Rat).SetString(text)
	after, _ := new(big.Rat).SetString(floatText(stored))
	return before == nil || after == nil || before.Cmp(after) != 0
}

// spelledTime takes in SQLite's own spellings, ISO 8601's, bun's and that of Go's Time.String.
var spelledTime = regexp.MustCompile(`^(\d{4}-\d\d-\d\d)(?:[ T](\d\d:\d\d)(:\d\d(?:\.\d+)?)? ?(?:Z|UTC|([+-]\d\d):?(\d\d)?(?: .*)?)?)?$`)

// timeOf reads a time in UTC unless it says otherwise. A number is a Julian day if it can be one
// from the year 1 to 9999, else Unix seconds if it can be that, and else milliseconds.
func timeOf(value any) (time.Time, bool) {
	const firstDay, lastDay, epochDay, lastSecond = 1721425.5, 5373484.5, 2440587.5, 253402300799
	switch value := value.(type) {
	case time.Time:
		return value.UTC(), true
	case int64:
		return timeOf(float64(value))
	case float64:
		if firstDay <= value && value < lastDay {
			return time.UnixMilli(int64(math.Round((value - epochDay) * 864e5))).UTC(), true
		} else if math.Abs(value) <= lastSecond {
			return time.UnixMicro(int64(math.Round(value * 1e6))).UTC(), true
		}
		return time.UnixMilli(int64(value)).UTC(), math.Abs(value) <= 1000*lastSecond
	case string:
		if number, err := strconv.ParseFloat(value, 64); err == nil {
			return timeOf(number)
		}
		if part := spelledTime.FindStringSubmatch(value); part != nil {
			moment, err := time.Parse(time.RFC3339, part[1]+"T"+cmp.Or(part[2], "00:00")+cmp.Or(part[3], ":00")+cmp.Or(part[4], "+00")+":"+cmp.Or(part[5], "00"))
			return moment.UTC(), err == nil
		}
	}
	return time.Time{}, false
}
