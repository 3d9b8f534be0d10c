package compile

import (
	"regexp"
	"slices"
	"strings"
)

// noun is what a sentence calls an entry: "it", "its project", and so on.
type noun string

func (n noun) part(name string) noun {
	switch {
	case n == "it":
		return noun("its " + name)
	case strings.HasSuffix(string(n), "s"):
		return n + noun("' "+name)
	}
	return n + noun("'s "+name)
}

// restate takes a developer's own words, in which "its" is this entry's.
func (n noun) restate(who string) words {
	if rest, isPossessive := strings.CutPrefix(who, "its "); isPossessive {
		who = string(n.part(rest))
	}
	if who == "anyone" {
		return words{}
	}
	return words{who: []string{who}}
}

var wordStart = regexp.MustCompile(`([a-z0-9])([A-Z])`)

// inWords spells a public name or a Go name. A column of ids goes by what they are of.
func inWords(name string) string {
	if name == "ID" {
		return "holder"
	}
	return strings.ToLower(strings.ReplaceAll(wordStart.ReplaceAllString(strings.TrimSuffix(name, "ID"), "$1 $2"), "_", " "))
}

// words says who passes a rule: any of some callers, while something holds of the entry.
type words struct {
	who           []string // anyone if it is empty
	while, unless string   // a clause, and if there is a short one, its opposite
}

func (w words) String() string {
	switch {
	case w.while == "":
		return w.callers()
	case len(w.who) > 1:
		return "(" + w.callers() + ") while " + w.while
	}
	return w.callers() + " while " + w.while
}

func (w words) callers() string {
	if len(w.who) == 0 {
		return "anyone"
	}
	return listInWords(w.who, " or ")
}

func listInWords(items []string, conjunction string) string {
	last := len(items) - 1
	if last == 0 {
		return items[0]
	}
	if slices.ContainsFunc(items[:last], func(item string) bool { return strings.Contains(item, " while ") }) {
		conjunction = "," + conjunction
	}
	return strings.Join(items[:last], ", ") + conjunction + items[last]
}

func bracketed(text string) string {
	if strings.Contains(text, " or ") || strings.Contains(text, " while ") || strings.Contains(text, " and ") {
		return "(" + text + ")"
	}
	return text
}

func (w words) negated() words {
	switch {
	case len(w.who) == 0 && w.unless != "":
		return words{while: w.unless, unless: w.while}
	case len(w.who) == 0 && w.while != "":
		return words{while: "it is not so that " + bracketed(w.while)}
	}
	return words{who: []string{"anyone but " + bracketed(w.String())}}
}

func anyInWords(parts []words) (all words) {
	var clauses []string
	for _, part := range parts {
		switch {
		case part.while == "" && len(part.who) > 0:
			all.who = append(all.who, part.who...)
		default:
			all.who = append(all.who, part.String())
		}
		if len(part.who) == 0 && part.while != "" {
			clauses = append(clauses, bracketed(part.while))
		}
	}
	if len(clauses) == len(parts) {
		return words{while: strings.Join(clauses, " or ")}
	}
	return all
}

func allInWords(parts []words) (all words) {
	var callers, clauses []string
	for _, part := range parts {
		if len(part.who) > 0 {
			all.who, callers = part.who, append(callers, bracketed(part.callers()))
		}
		if part.while != "" {
			all.while, clauses = part.while, append(clauses, bracketed(part.while))
		}
	}
	if len(callers) > 1 {
		all.who = []string{"whoever counts as " + strings.Join(callers, " and as ")}
	}
	if len(clauses) > 1 {
		all.while = strings.Join(clauses, " and ")
	}
	return all
}

// valueInWords says that the end of the path has one of some values, given as JSON.
func (p *rulePath) valueInWords(values []string) words {
	subject, predicate := string(p.noun), listInWords(values, " or ")
	adjective, isAdjective := strings.CutPrefix(p.name, "is ")
	holds := true
	switch {
	case predicate == "null":
		predicate, holds = "set", false
	case isAdjective && (predicate == "true" || predicate == "false"):
		subject, predicate, holds = string(p.holder), adjective, predicate == "true"
	}
	said := words{while: subject + " is " + predicate, unless: subject + " is not " + predicate}
	if !holds {
		said = said.negated()
	}
	if p.many {
		said = words{while: "for one of them, " + said.while}
	}
	return said
}
