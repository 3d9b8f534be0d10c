package accounts

import (
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/oauth2"
)

// splitScope parts OAuth's scope into levels, least first, and the scopes of operations.
func splitScope(scope string) (levels []Level, scopes []string) {
	words := strings.Fields(scope)
	for _, level := range ordinaryLevels() {
		if slices.ContainsFunc(words, level.isNamed) {
			levels = append(levels, level)
		}
	}
	// Clients add offline_access to get a refresh token, which they get anyway.
	scopes = slices.DeleteFunc(words, func(word string) bool { return word == "offline_access" || isLevel(word) })
	slices.Sort(scopes)
	return levels, slices.Compact(scopes)
}

func (l Level) isNamed(word string) bool { return strings.EqualFold(word, string(l)) }

func isLevel(word string) bool {
	_, err := ParseLevel(word)
	return err == nil
}

func (l Level) within(most Level) bool {
	return (!l.writes() || most.writes()) && (!l.private() || most.private())
}

// readScope returns the levels that a scope asks for, or else all that are within the most, and the
// scopes that are to confine the token. If there are confining ones already, it can only choose among them.
func (a *Accounts) readScope(scope string, most Level, confining string) (levels []Level, scopes string, err error) {
	levels, asked := splitScope(scope)
	if len(levels) == 0 {
		levels = ordinaryLevels()
	}
	if levels = slices.DeleteFunc(levels, func(l Level) bool { return !l.within(most) }); len(levels) == 0 {
		return nil, "", oauth2.InvalidScope.Errorf("scope: The most that can be given is %s.", most)
	}
	if len(asked) == 0 {
		return levels, confining, nil
	}
	known := strings.Fields(confining)
	if len(known) == 0 {
		known = a.declaredScopes()
	}
	for _, word := range asked {
		if !slices.Contains(known, word) {
			return nil, "", oauth2.InvalidScope.Errorf("scope: %s is none of %s.", codec.Excerpt(word), strings.Join(append(levelNames(), known...), ", "))
		}
	}
	return levels, strings.Join(asked, " "), nil
}

func levelNames() (names []string) {
	for _, level := range ordinaryLevels() {
		names = append(names, string(level))
	}
	return names
}

// declaredScopes lists those of the service's operations, in any version.
func (a *Accounts) declaredScopes() (scopes []string) {
	for _, version := range a.service.Description().Versions {
		scopes = append(scopes, version.Scopes()...)
	}
	slices.Sort(scopes)
	return slices.Compact(scopes)
}
