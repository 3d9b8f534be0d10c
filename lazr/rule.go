package lazr

import (
	"context"
	"fmt"
	"reflect"

	"github.com/gantry-ws/gantry/lazr/internal/query"
)

// Rule says who may do something. It is an [Audience], or comes from [SQLRule] or
// [FuncRule]. No rule makes an exception for administrators unless it says so.
type Rule interface {
	spec() *rule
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
func SQLRule(who string, condition func(Caller) SQL) Rule {
	return &rule{who: who, condition: condition}
}

// FuncRule returns a rule that is decided in Go. R is a pointer to the entry, an
// interface that it implements, or a collection's receiver.
func FuncRule[R any](who string, allows func(context.Context, Caller, R) (bool, error)) Rule {
	return &rule{who: who, test: returning(func(r R, ctx context.Context, caller Caller) (bool, error) {
		return allows(ctx, caller, r)
	})}
}

// Visible (on an entry type) hides the entries that fail a rule, on every path. It
// is part of each query, so it cannot be a [FuncRule] unless there is a [Source].
//
// On a [Field], [Computed] or [Scoped], it redacts that alone.
//
// Either way the rule meets the caller as [Caller.Viewer] returns them.
func Visible(rule Rule) Option {
	return setting("Visible", onEntry|onField|onComputed|onScoped, func(d *declaration) { d.visible = rule })
}

// Editable (on an entry type) says who may write its fields and call its write,
// factory and destructor operations. On a [Field] or [Computed], it takes the
// place of the entry type's rule.
func Editable(rule Rule) Option {
	return setting("Editable", onEntry|onField|onComputed, func(d *declaration) { d.editable = rule })
}

// Allow (on an operation) says who may call it, in place of the entry type's
// [Editable]. On a read operation it meets the caller as [Caller.Viewer] returns them.
func Allow(rule Rule) Option {
	return setting("Allow", onOperations, func(d *declaration) { d.allow = rule })
}

// Require returns a [Forbidden] error unless the caller passes a rule. The entry
// may be nil if the rule is an [Audience].
func Require(ctx context.Context, rule Rule, entry any) error {
	return rule.spec().require(ctx, CallerOf(ctx), entry, "do this")
}

// rule has an audience, a condition or a test.
type rule struct {
	who       string
	audience  Audience
	condition func(Caller) SQL
	test      *method
}

func (r *rule) spec() *rule { return r }

func (a Audience) spec() *rule {
	switch a {
	case Anyone:
		return &rule{who: "anyone", audience: a}
	case SignedIn:
		return &rule{who: "anyone signed in", audience: a}
	default:
		return &rule{who: "administrators", audience: Admins}
	}
}

func (a Audience) includes(caller Caller) bool {
	return a == Anyone || caller.SignedIn() && (a == SignedIn || caller.Admin)
}

// words describes a rule that may be nil.
func (r *rule) words() string {
	if r == nil {
		return ""
	}
	return r.who
}

// sql is the rule as a condition; it must not be a test.
func (r *rule) sql(caller Caller) query.Fragment {
	switch {
	case r.condition != nil:
		return r.condition(caller).fragment
	case r.audience.includes(caller):
		return query.Fragment{}
	default:
		return query.Fragment{Text: "1 = 0"}
	}
}

// forViewer is the rule as a part of queries.
func (r *rule) forViewer(ctx context.Context) query.Fragment { return r.sql(CallerOf(ctx).Viewer()) }

func (r *rule) allows(ctx context.Context, caller Caller, target any) (bool, error) {
	switch {
	case r.audience != 0:
		return r.audience.includes(caller), nil
	case r.test != nil:
		if target != nil && !reflect.TypeOf(target).AssignableTo(r.test.receiver) {
			return false, fmt.Errorf("lazr: the rule %q is about %s, not %T", r.who, r.test.receiver, target)
		}
		allowed, err := r.test.call(ctx, target, caller)
		return err == nil && allowed == true, err
	}
	condition := r.sql(caller)
	if condition.Text == "" {
		return true, nil
	}
	m, entry, err := storedEntry(ctx, target)
	if err != nil {
		return false, err
	}
	selection := query.Select{Table: m.table, Where: []query.Fragment{m.table.HasKeyOf(entry), condition}, EvenHidden: true}
	matches, err := selection.Count(ctx, serviceOf(ctx).db)
	return matches > 0, err
}

func (r *rule) require(ctx context.Context, caller Caller, target any, deed string) error {
	allowed, err := r.allows(ctx, caller, target)
	if err != nil || allowed {
		return err
	}
	return Forbidden("Only %s may %s.", r.who, deed)
}

// requireWriter is require for a write, which also needs a credential that can write.
func (r *rule) requireWriter(ctx context.Context, target any, deed string) error {
	caller := CallerOf(ctx)
	if !caller.SignedIn() && r.audience != Anyone {
		return errSignIn()
	}
	if err := caller.requireWrite(); err != nil {
		return err
	}
	return r.require(ctx, caller, target, deed)
}

func errSignIn() error { return Forbidden("You need to be logged in to do this.") }
