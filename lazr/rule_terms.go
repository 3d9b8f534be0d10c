package lazr

import (
	"cmp"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// CallerIs returns the rule that the caller is the account at the end of a path:
//
//	lazr.CallerIs("project.owner") // "its project's owner"
//
// Each step of a path is a field's public name or its Go name, and dots lead through bun's
// relations, published or not. This one ends at a link to an accounts.Account, or at a column
// that holds an account's id, as in "AuthorID".
//
// A path is checked at start-up, for each type that the rule is given to. It reaches rows that
// the caller may not see, but none that is deleted. A link that is not set fails the rule.
func CallerIs(path string) Rule { return term(model.Term{Kind: model.CallerIs, Path: path}) }

// CallerIn is [CallerIs] for a path that goes through a collection, any member of which may be the caller:
//
//	lazr.CallerIn("team.members") // "its team's members"
func CallerIn(path string) Rule { return term(model.Term{Kind: model.CallerIn, Path: path}) }

// FieldIs returns the rule that the field at the end of a path has one of some values, whoever calls:
//
//	lazr.FieldIs("is_private", false) // "anyone while it is not private"
//	lazr.FieldIs("status", New, Confirmed)
//
// The values are text, numbers, booleans or an enum's, and for a link or a collection they are
// entries. Any field or link that can be null takes nil.
func FieldIs(path string, values ...any) Rule {
	return term(model.Term{Kind: model.FieldIs, Path: path, Values: values})
}

// CanSee returns the rule that the caller may see the entry at the end of a path, or any one of a
// collection's. A type whose own path goes through that link needs no rule to say so.
func CanSee(path string) Rule { return term(model.Term{Kind: model.CanSee, Path: path}) }

// CanEdit returns the rule that the caller passes the [Editable] of the entry at the end of a
// path, or of any one of a collection's.
func CanEdit(path string) Rule { return term(model.Term{Kind: model.CanEdit, Path: path}) }

// Through asks a rule of the entry at the end of a path. In a collection, one member must pass all of it:
//
//	lazr.Through("memberships", lazr.AllOf(lazr.CallerIs("person"), lazr.FieldIs("role", Admin)))
func Through(path string, rule Rule) Rule {
	return term(model.Term{Kind: model.Through, Path: path}, rule)
}

// LinkedFrom is [Through] against the direction of a link, for a type that has no relation to follow,
// as an account has none. It asks a rule of any T whose path leads to the entry:
//
//	colleagues := lazr.LinkedFrom[Membership]("Person", lazr.CallerIn("Org.members"))
//	accounts.Publish(api, lazr.Named("their colleagues", colleagues))
func LinkedFrom[T any](path string, rule Rule) Rule {
	return term(model.Term{Kind: model.LinkedFrom, Path: path, From: reflect.TypeFor[T]()}, rule)
}

// Agrees returns the rule that a path leads only where another does, whoever calls. Both end at a
// link. It keeps links and members within their tenant:
//
//	lazr.Field("categories", lazr.Afterwards(lazr.Agrees("categories.org", "org")))
//
// It is passed if the first path leads nowhere, as when a link is not set or a collection is empty.
func Agrees(path, with string) Rule {
	return term(model.Term{Kind: model.Agrees, Path: path, Other: with})
}

// AnyOf returns the rule that at least one of some rules is passed. Like [AllOf], [Not] and
// [Through], it takes any rule but a [FuncRule], since it is part of a query.
func AnyOf(rules ...Rule) Rule { return term(model.Term{Kind: model.AnyOf}, rules...) }

// AllOf returns the rule that all of some rules are passed.
func AllOf(rules ...Rule) Rule { return term(model.Term{Kind: model.AllOf}, rules...) }

// Not returns the rule that a rule is failed. As a rule of visibility it can admit an anonymous
// caller, who is nobody's member, so put it in an [AllOf] with [SignedIn] to keep someone out.
func Not(rule Rule) Rule { return term(model.Term{Kind: model.Not}, rule) }

// Named gives a rule your own words, in place of those that it writes for the docs and for
// refusals. They complete "... may do this", as "its maintainers" would.
func Named(who string, rule Rule) Rule {
	named := *cmp.Or(specOfRule(rule), Not(nil).spec()) // which start-up reports
	named.Who = who
	return madeRule{&named}
}

func term(t model.Term, rules ...Rule) Rule {
	for _, rule := range rules {
		t.Rules = append(t.Rules, specOfRule(rule))
	}
	return madeRule{&model.Rule{Term: &t}}
}
