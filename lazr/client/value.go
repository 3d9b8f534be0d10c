package client

import (
	"encoding/json"
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// Optional is an argument that can be left out, as the zero value is.
type Optional[T any] struct {
	value *T // nil for null
	sent  bool
}

// Some returns an argument that is sent.
func Some[T any](value T) Optional[T] { return Optional[T]{&value, true} }

// Null returns an argument that is sent as null.
func Null[T any]() Optional[T] { return Optional[T]{sent: true} }

func (o Optional[T]) encode() (any, error) { return encode(reflect.ValueOf(o.value)) }

// Guarded is a field that some callers may not read. To change one, assign a
// whole new Guarded.
type Guarded[T any] struct {
	Value T
	// Redacted says that the caller may not read the field. Value is then zero.
	Redacted bool
}

func (g Guarded[T]) encode() (any, error) {
	value := reflect.ValueOf(&g.Value).Elem()
	if g.Redacted && value.IsZero() {
		return describe.Redacted, nil
	}
	return encode(value)
}

func (g *Guarded[T]) decode(c *Client, raw json.RawMessage) (err error) {
	if g.Redacted = isRedacted(raw); !g.Redacted {
		g.Value, err = decodeAs[T](c, raw)
	}
	return err
}

func isRedacted(raw json.RawMessage) bool { return string(raw) == `"`+describe.Redacted+`"` }

// Date is a day, with no time or zone.
type Date struct {
	Year  int
	Month time.Month
	Day   int
}

// String returns the date as 2006-01-02.
func (d Date) String() string { return fmt.Sprintf("%04d-%02d-%02d", d.Year, d.Month, d.Day) }

// MarshalText returns the date as 2006-01-02.
func (d Date) MarshalText() ([]byte, error) { return []byte(d.String()), nil }

// UnmarshalText reads 2006-01-02, and passes over a time after it, which
// Launchpad sends in some dates.
func (d *Date) UnmarshalText(text []byte) error {
	day, _, _ := strings.Cut(string(text), "T")
	parsed, err := time.Parse(time.DateOnly, day)
	if err != nil {
		return err
	}
	d.Year, d.Month, d.Day = parsed.Date()
	return nil
}
