package lazr

import (
	"context"
	"fmt"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Afterwards names the rule that the caller must pass once a write has been made, or it is
// refused with 403 and undone. Without it, in a Strict service, that is the rule that let them write.
//
// On an entry type it goes with the type's [Editable], and also judges what factories make. On a
// [Field] or [Computed] it judges a change to that. On a write operation it judges the receiver,
// and on a [Factory] the new entry.
//
//	lazr.Factory("report", Bugs.Report, lazr.Allow(lazr.SignedIn), lazr.Afterwards(members))
//
// That rule is what keeps a caller from moving an entry to another tenant, or making one there. So
// it must name the tenant: "its author" holds wherever the entry goes.
func Afterwards(rule Rule) Option {
	return setting("Afterwards", compile.OnChanges, func(d *compile.Declaration) { d.Afterwards = specOfRule(rule) })
}

// HandsOver lets a write leave an entry out of the caller's reach, as giving it away does. It
// goes wherever [Afterwards] does, and in its place.
//
//	lazr.Write("giveAway", (*Book).GiveAway, lazr.HandsOver())
//
// An operation that ends its own rule needs it too, as publishing does if only drafts are editable.
func HandsOver() Option {
	return setting("HandsOver", compile.OnChanges, func(d *compile.Declaration) { d.HandsOver = true })
}

// Rule says who may do something. It is an [Audience], comes from [CallerIs], [CallerIn], [FieldIs],
// [CanSee], [CanEdit], [Through], [LinkedFrom] or [Agrees], combines others by [AnyOf], [AllOf] or [Not], or is an [SQLRule] or a
// [FuncRule]. No rule makes an exception for administrators unless it says so.
type Rule interface {
	spec() *model.Rule
}

// Audience is a rule that looks only at the caller.
type Audience int

// The audiences.
const (
	Anyone Audience = iota + 1 // the only rule that lets an anonymous caller write
	SignedIn
	Admins
)

// SQLRule returns a rule that is a condition on an entry's row, which it names by
// bare columns or by bun's alias for the table. Within a subquery a bare column is
// the inner table's, if that has one of the name. Who completes "... may do this" in
// docs and refusals, as "its owner" would.
//
//	lazr.SQLRule("anyone, once it is out", func(lazr.Caller) lazr.SQL {
//		return lazr.Expr("published <= ?", time.Now())
//	})
//
// It is for what [CallerIs] and its kin cannot say, and is not checked at start-up. An anonymous
// caller's ID is 0.
func SQLRule(who string, condition func(Caller) SQL) Rule {
	return madeRule{&model.Rule{Who: who, Condition: inFragments(condition)}}
}

// FuncRule returns a rule that is decided in Go. R is a pointer to the entry, an
// interface that it implements, or a collection's receiver.
//
//	lazr.FuncRule("members in good standing", func(ctx context.Context, c lazr.Caller, _ *Book) (bool, error) {
//		return billing.IsPaidUp(ctx, c.Name)
//	})
//
// For a write it runs within the transaction, so keep it quick. A link to an entry that the caller
// may not see is nil there, though its foreign key is set.
func FuncRule[R any](who string, allows func(context.Context, Caller, R) (bool, error)) Rule {
	return madeRule{&model.Rule{Who: who, Test: model.Returning(func(r R, ctx context.Context, caller Caller) (bool, error) {
		return allows(ctx, caller, r)
	})}}
}

// Visible (on an entry type) hides the entries that fail a rule, on every path. It
// is part of each query, so it cannot be a [FuncRule] unless there is a [Source].
//
// On a [Field], [Computed] or [Scoped], it redacts that alone. On a [Searchable], it says
// whose searches look in that text.
//
// Either way the rule meets the caller as [Caller.Viewer] returns them.
//
//	lazr.Visible(lazr.AnyOf(lazr.CallerIs("owner"), lazr.FieldIs("is_public", true)))
//
// A hidden entry is answered with 404, as an absent one is. It is in no batch, total or group, no
// argument can name it, and a link to it is redacted.
func Visible(rule Rule) Option {
	return setting("Visible", compile.OnEntry|compile.OnField|compile.OnComputed|compile.OnScoped|compile.OnSearchable, func(d *compile.Declaration) { d.Visible = specOfRule(rule) })
}

// Editable (on an entry type) says who may write its fields and call its write,
// factory and destructor operations. On a [Field] or [Computed], it takes the
// place of the entry type's rule.
//
//	lazr.Editable(lazr.AnyOf(lazr.CallerIs("owner"), lazr.Admins))
//
// Whatever the rule, the caller must see the entry and have a credential that can write. They must
// be signed in too, unless the rule is [Anyone] itself.
func Editable(rule Rule) Option {
	return setting("Editable", compile.OnEntry|compile.OnField|compile.OnComputed, func(d *compile.Declaration) { d.Editable = specOfRule(rule) })
}

// Allow (on an operation) says who may call it, in place of the entry type's
// [Editable]. On a read operation it meets the caller as [Caller.Viewer] returns them.
func Allow(rule Rule) Option {
	return setting("Allow", compile.OnOperations, func(d *compile.Declaration) { d.Allow = specOfRule(rule) })
}

// Require returns a [Forbidden] error unless the caller passes a rule. The entry
// may be nil if the rule is an [Audience].
//
//	if err := lazr.Require(ctx, maintainers, in.Project); err != nil {
//		return err
//	}
//
// The engine asks only about an operation's receiver and a factory's result, so call this for any other
// entry that a method writes. A rule that is SQL judges the row as it is stored, not as the method has changed it.
func Require(ctx context.Context, rule Rule, entry any) error {
	bound, err := compile.BindRule(entries.StoreOf(ctx).API, rule.spec(), reflect.TypeOf(entry))
	if err != nil {
		return fmt.Errorf("lazr.Require: %w", err)
	}
	return entries.Require(ctx, bound, entries.CallerOf(ctx), entry, "do this")
}

type madeRule struct{ rule *model.Rule }

func (r madeRule) spec() *model.Rule { return r.rule }

func (a Audience) spec() *model.Rule {
	switch a {
	case Anyone:
		return &model.Rule{Who: "anyone", Audience: model.Anyone}
	case SignedIn:
		return &model.Rule{Who: "anyone signed in", Audience: model.SignedIn}
	default:
		return &model.Rule{Who: "administrators", Audience: model.Admins}
	}
}

func specOfRule(given Rule) *model.Rule {
	if given == nil {
		return nil
	}
	return given.spec()
}

func inFragments(expression func(Caller) SQL) query.Expression {
	if expression == nil {
		return nil
	}
	return func(caller Caller) query.Fragment { return expression(caller).fragment }
}
