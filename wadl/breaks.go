package wadl

import (
	"fmt"
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// Break is one change that can break a client.
type Break struct {
	// Where names the part that changed, as the old description does: "book",
	// "book.title", "books.find()" or "books.find(text)".
	Where string
	// What says what happened to it, such as "was removed".
	What string
}

// String returns the break as one line.
func (b Break) String() string { return b.Where + ": " + b.What }

// Breaks lists the changes from before to after that can break a client of
// before, in the order of before. Additions and changed docs are not among them.
// A change that a subtype shares with its base is listed for the base alone.
//
// Rules are described in words, which cannot be compared: a rule where there
// was none is a break, and one rule in place of another is not.
func Breaks(before, after *describe.Version) []Break {
	c := &comparison{before: before, after: after}
	if after.TotalSizeLink && !before.TotalSizeLink || after.LargeTotalLink && !before.LargeTotalLink {
		c.report("batches", "may now have total_size_link in place of total_size")
	}
	pair(c, before.Collections, after.Collections, func(x *describe.Collection) (describe.Member, string) { return x.Member, x.Name }, c.collection)
	pair(c, before.Aliases, after.Aliases, func(x *describe.Alias) (describe.Member, string) { return x.Member, x.Name }, c.alias)
	pair(c, before.Entries, after.Entries, func(x *describe.Entry) (describe.Member, string) { return x.Member, x.Name }, c.entry)
	return c.withoutInherited()
}

type comparison struct {
	before, after *describe.Version
	breaks        []Break
	inherited     map[Break]Break // from a subtype's break to the same one of its base
}

func (c *comparison) report(where, format string, args ...any) {
	c.breaks = append(c.breaks, Break{where, fmt.Sprintf(format, args...)})
}

// pair compares each of the old parts with the new one of its name, or reports
// that there is none. identify gives a part's member and its Break.Where.
func pair[T any](c *comparison, before, after []T, identify func(T) (describe.Member, string), compare func(where string, before, after T)) {
	byName, renamed := map[string]T{}, map[string]string{}
	for _, part := range after {
		member, _ := identify(part)
		byName[member.Name] = part
		if member.Formerly != "" {
			renamed[member.Formerly] = member.Name
		}
	}
	for _, part := range before {
		member, where := identify(part)
		if successor, ok := byName[member.Name]; ok {
			compare(where, part, successor)
		} else if name, ok := renamed[member.Name]; ok {
			c.report(where, "was renamed to %s", name)
		} else {
			c.report(where, "was removed or renamed")
		}
	}
}

func (c *comparison) collection(where string, before, after *describe.Collection) {
	if !isA(c.after, after.Of, before.Of) {
		c.report(where, "lists %s, not %s", after.Of, before.Of)
	}
	c.plainPost(where, before.CreatedBy, after.CreatedBy)
	c.operations(where, before.Operations, after.Operations)
}

// plainPost compares the factories that serve a POST with no ws.op.
func (c *comparison) plainPost(where, before, after string) {
	if before != "" && before != after {
		c.report(where, "no longer takes a plain POST for %s()", before)
	}
}

func (c *comparison) alias(where string, before, after *describe.Alias) {
	c.path(where, before.Path, after.Path)
	if !isA(c.after, after.Of, before.Of) {
		c.report(where, "leads to %s, not %s", after.Of, before.Of)
	}
}

func (c *comparison) path(where, before, after string) {
	if before != "" && before != after {
		c.report(where, "moved from %s to %s", before, after)
	}
}

func (c *comparison) rule(where, verb, before, after string) {
	if before == "" && after != "" {
		c.report(where, "can now be %s only by %s", verb, after)
	}
}

func (c *comparison) entry(where string, before, after *describe.Entry) {
	first := len(c.breaks)
	c.path(where, before.Path, after.Path)
	if before.Base != "" && before.Base != after.Base {
		c.report(where, "is no longer a kind of %s", before.Base)
	}
	if before.WebLink && !after.WebLink {
		c.report(where+".web_link", "was removed")
	}
	if before.Searchable && !after.Searchable {
		c.report(where, "is no longer searchable")
	}
	if before.Logged && !after.Logged {
		c.report(where, "is no longer in the feed of changes")
	}
	c.rule(where, "seen", before.VisibleTo, after.VisibleTo)
	pair(c, before.Fields, after.Fields, func(f *describe.Field) (describe.Member, string) { return f.Member, where + "." + f.Name }, c.field)
	c.operations(where, before.Operations, after.Operations)
	if before.Base != "" {
		c.markInherited(c.breaks[first:], before)
	}
}

func (c *comparison) markInherited(breaks []Break, subtype *describe.Entry) {
	if c.inherited == nil {
		c.inherited = map[Break]Break{}
	}
	for _, b := range breaks {
		c.inherited[b] = Break{subtype.Base + b.Where[len(subtype.Name):], b.What}
	}
}

func (c *comparison) withoutInherited() []Break {
	return slices.DeleteFunc(slices.Clone(c.breaks), func(b Break) bool {
		ofBase, ok := c.inherited[b]
		return ok && slices.Contains(c.breaks, ofBase)
	})
}

func (c *comparison) field(where string, before, after *describe.Field) {
	if before.Writable && !after.Writable {
		c.report(where, "was made read-only")
	}
	if before.Sortable && !after.Sortable {
		c.report(where, "is no longer sortable")
	}
	if before.Filterable && !after.Filterable {
		c.report(where, "is no longer filterable")
	}
	if before.Searchable && !after.Searchable {
		c.report(where, "is no longer searchable")
	}
	if before.Expandable && !after.Expandable {
		c.report(where, "can no longer be expanded")
	}
	c.plainPost(where, before.CreatedBy, after.CreatedBy)
	c.rule(where, "read", before.VisibleTo, after.VisibleTo)
	writable := before.Writable && after.Writable
	if writable {
		c.rule(where, "changed", before.EditableBy, after.EditableBy)
	}
	c.value(where, before.Type, after.Type, flow{received: true, sent: writable})
}

func (c *comparison) operations(owner string, before, after []*describe.Operation) {
	pair(c, before, after, func(op *describe.Operation) (describe.Member, string) {
		if op.Kind == describe.Destructor {
			return describe.Member{}, owner + " DELETE"
		}
		return op.Member, owner + "." + op.Name + "()"
	}, c.operation)
}

func (c *comparison) operation(where string, before, after *describe.Operation) {
	if before.Kind != after.Kind {
		c.report(where, "changed from a %s to a %s operation", before.Kind, after.Kind)
		return
	}
	if before.Background != after.Background {
		c.report(where, "%s in the background", map[bool]string{true: "now runs", false: "no longer runs"}[after.Background])
		return
	}
	switch {
	case before.JobResult == nil:
	case after.JobResult == nil:
		c.report(where, "no longer has a result")
	default:
		c.value(where+" result", before.JobResult, after.JobResult, flow{received: true})
	}
	c.rule(where, "called", before.Allowed, after.Allowed)
	for _, scope := range before.Scopes {
		if !slices.Contains(after.Scopes, scope) {
			c.report(where, "no longer admits the scope %s", scope)
		}
	}
	locate := func(p *describe.Param) (describe.Member, string) {
		return p.Member, where[:len(where)-1] + p.Name + ")"
	}
	pair(c, before.Params, after.Params, locate, c.param)
	for _, p := range after.Params {
		known := func(old *describe.Param) bool { return old.Name == p.Name || old.Name == p.Formerly }
		if _, at := locate(p); p.Required && !slices.ContainsFunc(before.Params, known) {
			c.report(at, "is new and required")
		}
	}
	switch {
	case before.Result == nil:
	case after.Result == nil:
		c.report(where, "no longer has a result")
	default:
		c.value(where+" result", before.Result, after.Result, flow{received: true})
	}
}

func (c *comparison) param(where string, before, after *describe.Param) {
	switch {
	case after.Required && !before.Required:
		c.report(where, "is now required")
	case before.Default == "" || before.Default == after.Default:
	case after.Default == "":
		c.report(where, "no longer defaults to %s", before.Default)
	default:
		c.report(where, "defaults to %s, not %s", after.Default, before.Default)
	}
	c.value(where, before.Type, after.Type, flow{sent: true})
}

// isA reports whether the entry type name is base, or a subtype of it.
func isA(v *describe.Version, name, base string) bool {
	entry := v.Entry(name)
	return name == base || entry != nil && entry.Base == base
}
