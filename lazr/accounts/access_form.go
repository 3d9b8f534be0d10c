package accounts

import (
	"cmp"
	"net/url"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

// accessForm is the part of a form where a user says what a token may do, and for how long.
type accessForm struct {
	Levels    []levelChoice
	Level     Level
	Lifetimes []lifetimeChoice
	Lifetime  string
}

type lifetimeChoice struct{ Value, Title string }

// newAccessForm starts from what was last sent, if anything, or else the least access.
func newAccessForm(levels []Level, sent url.Values) accessForm {
	return accessForm{
		Levels: choicesOf(levels), Level: cmp.Or(Level(sent.Get("level")), levels[0]), Lifetime: sent.Get("lifetime"),
		Lifetimes: []lifetimeChoice{{"0", "Until I revoke it"}, {"1h", "One hour"}, {"24h", "One day"}, {"168h", "One week"}, {"2160h", "90 days"}},
	}
}

func readAccessForm(levels []Level, sent url.Values) (Level, time.Duration, error) {
	level := Level(sent.Get("level"))
	if !slices.Contains(levels, level) {
		return "", 0, lazr.Invalid("level", "Choose one from the list.")
	}
	lifetime, err := time.ParseDuration(cmp.Or(sent.Get("lifetime"), "0"))
	if err != nil || lifetime < 0 {
		return "", 0, lazr.Invalid("lifetime", "Choose one from the list.")
	}
	return level, lifetime, nil
}
