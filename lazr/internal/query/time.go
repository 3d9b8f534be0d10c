package query

import (
	"context"
	"database/sql/driver"
	"fmt"
	"math"
	"reflect"
	"strings"
	"sync/atomic"
	"time"

	"modernc.org/sqlite"

	"github.com/gantry-ws/gantry/lazr/store"
)

// storedTimeLayout is bun's, for a time in UTC.
const storedTimeLayout = "2006-01-02 15:04:05.999999-07:00"

// timeLayouts are the spellings that programs store, once any T is a space. Each takes a fraction.
var timeLayouts = []string{
	"2006-01-02 15:04:05Z07:00", time.DateTime, time.DateOnly, "2006-01-02 15:04:05Z0700", "2006-01-02 15:04:05Z07", "2006-01-02 15:04:05Z07:00:00",
	"2006-01-02 15:04:05 Z07:00", "2006-01-02 15:04:05 Z0700", "2006-01-02 15:04:05 UTC", "2006-01-02 15:04Z07:00", "2006-01-02 15:04",
	time.TimeOnly, "15:04:05Z07:00", "15:04:05Z07",
}

func parseTime(text string) (time.Time, error) {
	if text == "" { // as some programs store no time
		return time.Time{}, nil
	}
	spelt := text
	if len(text) > len(time.DateOnly) && text[len(time.DateOnly)] == 'T' {
		spelt = strings.Replace(text, "T", " ", 1)
	}
	if strings.Count(spelt, " ") > 2 { // Time.String, which adds the zone's name
		spelt = strings.Join(strings.SplitN(spelt, " ", 4)[:3], " ")
	}
	for _, layout := range timeLayouts {
		if moment, err := time.ParseInLocation(layout, spelt, time.UTC); err == nil {
			return moment, nil
		}
	}
	return time.Time{}, fmt.Errorf("%q is not a time", text)
}

// timeOf tells numbers apart by their size, as SQLite's "auto" does: a Julian day, or seconds
// or milliseconds since 1970.
func timeOf(src any) (time.Time, error) {
	const lastJulianDay, julianDayOf1970, lastSecond = 5373484.5, 2440587.5, 253402300799
	var number float64
	switch src := src.(type) {
	case time.Time:
		return src, nil
	case int64:
		number = float64(src)
	case float64:
		number = src
	default:
		return parseTime(textOf(src))
	}
	switch {
	case number > 0 && number < lastJulianDay:
		return time.UnixMilli(int64(math.Round((number - julianDayOf1970) * 86400e3))).UTC(), nil
	case math.Abs(number) > lastSecond:
		return time.UnixMilli(int64(number)).UTC(), nil
	}
	seconds, fraction := math.Modf(number)
	return time.Unix(int64(seconds), int64(math.Round(fraction*1e6))*1e3).UTC(), nil
}

func decodeTime(dst reflect.Value, src any) (err error) {
	*dst.Addr().Interface().(*time.Time), err = timeOf(src)
	return err
}

// SQLite has no type for times. Text in UTC, with a space before the hour, sorts by its instant,
// so an index can serve it. That covers bun's spelling and CURRENT_TIMESTAMP's. A column that
// has any other is compared through this function, which respells it.
const respellTime = "lazr_time"

func init() {
	sqlite.MustRegisterDeterministicScalarFunction(respellTime, 1, func(_ *sqlite.FunctionContext, args []driver.Value) (driver.Value, error) {
		if args[0] == nil {
			return nil, nil
		}
		moment, err := timeOf(args[0])
		return moment.UTC().Format(storedTimeLayout), err
	})
}

func sortsAsText(text string) bool {
	const seconds = len(time.DateTime)
	return len(text) == len(time.DateOnly) ||
		len(text) >= seconds && text[len(time.DateOnly)] == ' ' && strings.Trim(strings.TrimSuffix(text[seconds:], "+00:00"), ".0123456789") == ""
}

// failsToSortAsText is the opposite of sortsAsText, in SQL.
const failsToSortAsText = `typeof(%[1]s) NOT IN ('text', 'null') OR length(%[1]s) <> 10 AND NOT (length(%[1]s) >= 19 AND substr(%[1]s, 11, 1) = ' '
	AND trim(replace(substr(%[1]s, 20), '+00:00', ''), '.0123456789') = '')`

// firstSpelling returns text that sorts no later than any regular spelling of a time, and
// after all those of earlier ones.
func firstSpelling(moment time.Time) string {
	return strings.TrimSuffix(moment.UTC().Format("2006-01-02 15:04:05.999999"), " 00:00:00")
}

// timeSpelling is what is known of how a column's times are spelt.
type timeSpelling struct {
	irregular atomic.Bool
	checked   atomic.Int64 // the highest rowid that has been looked at
}

func (s *timeSpelling) noteIrregular() {
	if s != nil {
		s.irregular.Store(true)
	}
}

// recheckedRows is how many of the newest rows each query looks at again. A change to an older
// row's spelling is noticed when the row is read.
const recheckedRows = 200

// isIrregular reports whether a column is known, or cannot be shown not, to hold times that do not sort as text.
func (t *Table) isIrregular(c *Column) bool {
	return c != nil && c.spelling != nil && (!t.declared.HasRowID || c.declared.Name == "" || c.spelling.irregular.Load())
}

// spellingCheck is a subquery that looks at a time column's new rows. It gives -1 if one is
// irregular, and otherwise the highest rowid, for [timeSpelling.Scan].
func (t *Table) spellingCheck(c *Column) Fragment {
	from := int64(math.MinInt64)
	if checked := c.spelling.checked.Load(); checked > 0 {
		from = checked - recheckedRows
	}
	return Fragment{fmt.Sprintf(`SELECT iif(EXISTS (SELECT 1 FROM %[2]s WHERE rowid >= ? AND (`+failsToSortAsText+`)), -1,
		max(coalesce((SELECT max(rowid) FROM %[2]s), 0), 0))`, c.SQLName, t.Schema.SQLName), []any{from}}
}

// Scan takes the result of a spellingCheck.
func (s *timeSpelling) Scan(src any) error {
	if last, _ := src.(int64); last < 0 {
		s.noteIrregular()
	} else {
		s.checked.Store(last)
	}
	return nil
}

// checkSpelling reports whether a column is irregular, once its new rows have been looked at.
func (t *Table) checkSpelling(ctx context.Context, db *store.DB, c *Column) (irregular bool, err error) {
	if c.spelling != nil && !t.isIrregular(c) {
		check := t.spellingCheck(c)
		_, err = db.Lookup(ctx, check.Text, check.Args, c.spelling)
	}
	return t.isIrregular(c), t.failed(err)
}
