package wadl

import (
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// flow says which ways a value travels. What clients receive may narrow, and
// what they send may widen.
type flow struct{ received, sent bool }

// value compares the types of one value.
func (c *comparison) value(where string, before, after *describe.Type, f flow) {
	if f.received && !fits(c.after, after, before) || f.sent && !fits(c.after, before, after) {
		c.report(where, "changed type from %s to %s", typeName(before), typeName(after))
		return
	}
	if f.received && after.Nullable && !before.Nullable && before.Kind != describe.Any {
		c.report(where, "may now be null")
	}
	if f.sent && before.Nullable && !after.Nullable && after.Kind != describe.Any {
		c.report(where, "no longer accepts null")
	}
	if f.sent {
		c.limits(where, before.Limits, after.Limits)
	}
	if before.Kind != after.Kind {
		return
	}
	if before.Elem != nil && after.Elem != nil {
		c.value(where+"[]", before.Elem, after.Elem, f)
	}
	c.choices(where, before.Choices, after.Choices, f)
	c.properties(where, before.Properties, after.Properties, f)
}

func (c *comparison) properties(object string, before, after []describe.Property, f flow) {
	locate := func(p describe.Property) (describe.Member, string) {
		return describe.Member{Name: p.Name}, object + "." + p.Name
	}
	pair(c, before, after, locate, func(where string, before, after describe.Property) {
		if f.received && after.Optional && !before.Optional {
			c.report(where, "may now be left out")
		}
		if f.sent && before.Optional && mustBeSent(after) {
			c.report(where, "is now required")
		}
		c.value(where, before.Type, after.Type, f)
	})
	for _, p := range after {
		known := func(old describe.Property) bool { return old.Name == p.Name }
		if _, where := locate(p); f.sent && mustBeSent(p) && !slices.ContainsFunc(before, known) {
			c.report(where, "is new and required")
		}
	}
}

func mustBeSent(p describe.Property) bool {
	return !p.Optional && !p.Type.Nullable
}

// fits reports whether a value of one type has the shape of another.
func fits(v *describe.Version, value, into *describe.Type) bool {
	switch {
	case value.Kind == into.Kind:
		return isA(v, value.Of, into.Of)
	case into.Kind == describe.Any:
		return value.Of == "" && value.Kind != describe.File
	default:
		return value.Kind == describe.Integer && into.Kind == describe.Number
	}
}

func typeName(t *describe.Type) string {
	switch t.Kind {
	case describe.Link:
		return "link to " + t.Of
	case describe.Batch:
		return "collection of " + t.Of
	default:
		return string(t.Kind)
	}
}

func (c *comparison) choices(where string, before, after []describe.Choice, f flow) {
	for _, old := range before {
		sameTitle := func(choice describe.Choice) bool { return choice.Title == old.Title }
		takesToken := func(choice describe.Choice) bool {
			return strings.EqualFold(choice.Token, old.Token) || strings.EqualFold(choice.Title, old.Token)
		}
		if !slices.ContainsFunc(after, sameTitle) {
			c.report(where, "lost the choice %q", old.Title)
		} else if f.sent && !slices.ContainsFunc(after, takesToken) {
			c.report(where, "no longer accepts the token %q", old.Token)
		}
	}
}

func (c *comparison) limits(where string, before, after describe.Limits) {
	tightened(c, where, countLimits(&before), countLimits(&after))
	tightened(c, where, numberLimits(&before), numberLimits(&after))
	if after.Pattern != "" && after.Pattern != before.Pattern {
		c.report(where, "must now match %s", after.Pattern)
	}
	if after.Format != "" && after.Format != before.Format {
		c.report(where, "must now have the format %s", after.Format)
	}
	if after.UniqueItems && !before.UniqueItems {
		c.report(where, "must now have unique items")
	}
}

func tightened[T uint64 | float64](c *comparison, where string, before, after []limit[T]) {
	for i, limit := range after {
		switch was, is := *before[i].value, *limit.value; {
		case is == nil:
		case was == nil:
			c.report(where, "now has a %s of %v", limit.name, *is)
		case limit.upper && *is < *was, !limit.upper && *is > *was:
			c.report(where, "%s was tightened from %v to %v", limit.name, *was, *is)
		}
	}
}
