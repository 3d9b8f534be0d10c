package codec

import (
	"cmp"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const errNotADate = reason("Value doesn't look like a date.")

const clockSyntax = `\d\d?:\d\d(?::\d\d)?`

// timeForms are the ways that a time is written. Each has a day in a layout of package time.
var timeForms = []struct {
	syntax    *regexp.Regexp
	dayLayout string
}{
	// RFC 3339 and ISO 8601, with the space that SQL, Python, Ruby and Go put for the T.
	{regexp.MustCompile(`^(?P<day>\d{4}-\d\d-\d\d)(?:[Tt ](?P<clock>` + clockSyntax + `)(?:[.,](?P<fraction>\d+))?)?(?P<zone>.*)$`), time.DateOnly},
	{regexp.MustCompile(`^(?P<day>\d{8})T(?P<clock>\d{6})(?:[.,](?P<fraction>\d+))?(?P<zone>.*)$`), "20060102"},
	// A browser's month input.
	{regexp.MustCompile(`^(?P<day>\d{4}-\d\d)$`), "2006-01"},
	// HTTP and mail.
	{regexp.MustCompile(`^(?:\w{3}, )?(?P<day>\d\d? \w{3} \d{4}) (?P<clock>` + clockSyntax + `)(?P<zone>.*)$`), "2 Jan 2006"},
	// JavaScript's Date as text.
	{regexp.MustCompile(`^\w{3} (?P<day>\w{3} \d\d \d{4})(?: (?P<clock>` + clockSyntax + `)(?P<zone>.*))?$`), "Jan 02 2006"},
	// The date command, C's ctime and Java's Date.
	{regexp.MustCompile(`^\w{3} (?P<day>\w{3} +\d\d?) (?P<clock>` + clockSyntax + `)(?P<zone>.*)(?P<year> \d{4})$`), "Jan _2 2006"},
}

// parseTime returns a time in the zone that it was written in. With no zone, that is UTC.
func parseTime(text string) (time.Time, error) {
	text = strings.TrimSpace(text)
	if monday, ok := parseWeek(text); ok {
		return monday, nil
	}
	for _, form := range timeForms {
		match := form.syntax.FindStringSubmatch(text)
		if match == nil {
			continue
		}
		part := func(name string) string {
			if at := form.syntax.SubexpIndex(name); at > 0 {
				return match[at]
			}
			return ""
		}
		day, err := time.Parse(form.dayLayout, part("day")+part("year"))
		clock, valid := parseClock(part("clock"), part("fraction"))
		if err != nil || !valid {
			break
		}
		zone, err := parseZone(part("zone"))
		if err != nil {
			return time.Time{}, err
		}
		return time.Date(day.Year(), day.Month(), day.Day(), 0, 0, 0, 0, zone).Add(clock), nil
	}
	return time.Time{}, errNotADate
}

var weekSyntax = regexp.MustCompile(`^(\d{4})-W(\d\d)$`)

// parseWeek reads a browser's week input.
func parseWeek(text string) (monday time.Time, ok bool) {
	match := weekSyntax.FindStringSubmatch(text)
	if match == nil {
		return monday, false
	}
	year, week := wholeNumber(match[1]), wholeNumber(match[2])
	fourth := time.Date(year, time.January, 4, 0, 0, 0, 0, time.UTC) // which is always in week 1
	monday = fourth.AddDate(0, 0, 7*(week-1)-(int(fourth.Weekday())+6)%7)
	inYear, _ := monday.ISOWeek()
	return monday, inYear == year
}

// parseClock returns the time since midnight. A leap second is the last instant of its minute.
func parseClock(clock, fraction string) (sinceMidnight time.Duration, valid bool) {
	if strings.IndexByte(clock, ':') == 1 {
		clock = "0" + clock
	}
	digits := strings.ReplaceAll(clock, ":", "") + "000000"
	hour, minute, second := wholeNumber(digits[:2]), wholeNumber(digits[2:4]), wholeNumber(digits[4:6])
	nanoseconds := wholeNumber((fraction + "000000000")[:9])
	withinMinute := min(time.Duration(second)*time.Second+time.Duration(nanoseconds), time.Minute-1)
	isOfSeconds := fraction == "" || len(clock) > len("15:04")
	return time.Duration(hour*60+minute)*time.Minute + withinMinute, hour < 24 && minute < 60 && second <= 60 && isOfSeconds
}

var (
	// zoneSyntax is UTC or an offset, whose plus may have arrived as a space. Then may come a name
	// for it: Java's in brackets, JavaScript's in parentheses, or Go's with its monotonic clock.
	zoneSyntax = regexp.MustCompile(`^(?: ?(?:[Zz]|UTC?|GMT)| ?(?:UTC|GMT)?([-+ ])(\d\d)(?::?(\d\d)(?::(\d\d))?)?)` +
		`(?:(?:\[[^\]]+\])+| \([^)]+\)| (?:[A-Z][A-Za-z]{2,4}|[-+ ]\d{2,4})(?: m=[-+ ][\d.]+)?)?$`)
	zoneName = regexp.MustCompile(`^(?: [A-Z]{3,5}|[ \[]\w+/[\w/-]+\]?)$`)
)

func parseZone(text string) (*time.Location, error) {
	match := zoneSyntax.FindStringSubmatch(cmp.Or(text, "Z"))
	if match == nil && zoneName.MatchString(text) {
		return nil, reasonf(`The zone "%s" is only a name; give its offset, as in +01:00.`, Excerpt(strings.Trim(text, " []")))
	}
	if match == nil {
		return nil, errNotADate
	}
	hours, minutes, seconds := wholeNumber(match[2]), wholeNumber(match[3]), wholeNumber(match[4])
	if hours > 23 || minutes > 59 || seconds > 59 {
		return nil, errNotADate
	}
	offset := hours*3600 + minutes*60 + seconds
	if match[1] == "-" {
		offset = -offset
	}
	return time.FixedZone("", offset), nil
}

// wholeNumber reads a few digits, or none as 0.
func wholeNumber(digits string) int {
	n, _ := strconv.Atoi(digits)
	return n
}
