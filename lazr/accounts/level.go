package accounts

import (
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
)

// Level is how much of its account's rights a token has.
type Level string

// The levels, by Launchpad's names.
const (
	ReadPublic   Level = "READ_PUBLIC"
	WritePublic  Level = "WRITE_PUBLIC"
	ReadPrivate  Level = "READ_PRIVATE"
	WritePrivate Level = "WRITE_PRIVATE"

	// desktopIntegration is WritePrivate for every program on one computer.
	desktopIntegration Level = "DESKTOP_INTEGRATION"
	// unauthorized is a request that was refused.
	unauthorized Level = "UNAUTHORIZED"
)

func ordinaryLevels() []Level { return []Level{ReadPublic, WritePublic, ReadPrivate, WritePrivate} }

// ParseLevel reads a level's name in any letter case.
func ParseLevel(name string) (Level, error) {
	if level := Level(strings.ToUpper(name)); slices.Contains(ordinaryLevels(), level) {
		return level, nil
	}
	return "", lazr.Invalid("level", "Use %s, %s, %s or %s.", ReadPublic, WritePublic, ReadPrivate, WritePrivate)
}

func (l Level) writes() bool { return l == WritePublic || l == WritePrivate || l == desktopIntegration }
func (l Level) private() bool {
	return l == ReadPrivate || l == WritePrivate || l == desktopIntegration
}

// levelChoice is a level as pages and clients show it.
type levelChoice struct {
	Value Level  `json:"value"`
	Title string `json:"title"`
	Doc   string `json:"-"`
}

func (l Level) choice() levelChoice {
	switch l {
	case ReadPublic:
		return levelChoice{l, "Read public data", "It sees only what anyone can see."}
	case WritePublic:
		return levelChoice{l, "Change public data", "It can change what you can, but sees nothing private."}
	case ReadPrivate:
		return levelChoice{l, "Read everything", "It sees all that you can, and changes nothing."}
	case WritePrivate:
		return levelChoice{l, "Change everything", "It can do all that you can."}
	case desktopIntegration:
		return levelChoice{l, "Integrate the whole computer", "Every program on that computer can do all that you can."}
	default:
		return levelChoice{l, "No access", ""}
	}
}

func choicesOf(levels []Level) []levelChoice {
	choices := make([]levelChoice, len(levels))
	for i, level := range levels {
		choices[i] = level.choice()
	}
	return choices
}
