package codec

import (
	"fmt"
	"reflect"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// dateTimeLayout is the one form with a fraction and a zone that wadllib reads.
const dateTimeLayout = "2006-01-02T15:04:05.000000-07:00"

func timeCodec(constraints string) (*Codec, error) {
	kind, layout, precision := describe.DateTime, dateTimeLayout, time.Microsecond
	switch constraints {
	case "", "format=date-time":
	case "format=date":
		kind, layout, precision = describe.Date, time.DateOnly, 24*time.Hour
	default:
		return nil, fmt.Errorf("a time takes only format=date; remove %q", constraints)
	}
	return &Codec{
		Type: &describe.Type{Kind: kind},
		encode: func(buf []byte, v reflect.Value) []byte {
			moment, _ := reflect.TypeAssert[time.Time](v)
			return append(moment.UTC().AppendFormat(append(buf, '"'), layout), '"')
		},
		decode: func(value any, dst reflect.Value) error {
			text, _ := value.(string)
			moment, err := parseTime(text)
			dst.Set(reflect.ValueOf(moment.Truncate(precision)))
			return err
		},
	}, nil
}

func parseTime(text string) (time.Time, error) {
	text = strings.Replace(text, " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05", time.DateOnly} {
		moment, err := time.Parse(layout, text)
		if err != nil || moment.Year() < 1 { // PostgreSQL has no year 0
			continue
		}
		if _, offset := moment.Zone(); offset != 0 {
			return time.Time{}, reason("Time not in UTC.")
		}
		return moment.UTC(), nil
	}
	return time.Time{}, reason("Value doesn't look like a date.")
}
