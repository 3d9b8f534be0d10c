package codec

import (
	"fmt"
	"reflect"
	"time"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// dateTimeLayout is the one form with a fraction and a zone that wadllib reads.
const dateTimeLayout = "2006-01-02T15:04:05.000000-07:00"

func timeCodec(constraints string) (*Codec, error) {
	kind, layout := describe.DateTime, dateTimeLayout
	switch constraints {
	case "", "format=date-time":
	case "format=date":
		kind, layout = describe.Date, time.DateOnly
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
			if err != nil {
				return err
			}
			if kind == describe.Date { // the day that the sender named, though in UTC it may be another
				moment = time.Date(moment.Year(), moment.Month(), moment.Day(), 0, 0, 0, 0, time.UTC)
			}
			if moment = moment.UTC(); moment.Year() < 1 || moment.Year() > 9999 { // PostgreSQL has no year 0
				return errNotADate
			}
			dst.Set(reflect.ValueOf(moment.Truncate(time.Microsecond)))
			return nil
		},
	}, nil
}
