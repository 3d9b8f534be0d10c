package clientgen

import (
	"fmt"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// receiver is a type that methods are being written for.
type receiver struct {
	declaration string // such as "e *Book"
	name        string // such as "e"
	members     scope
}

// operation writes a named operation's method. The types that it needs are
// named for owner.
func (g *generator) operation(on receiver, owner string, op *describe.Operation) {
	method, prefix := on.members.claimMethod(goName(op.Name)), owner+camelCase(op.Name)
	param, args := "", "nil"
	if len(op.Params) > 0 {
		param, args = "args "+g.arguments(prefix, op), "args"
	}
	call := fmt.Sprintf("%s, %q, %s", on.name, op.Name, args)
	function := "client.Write"
	if op.Kind == describe.Read {
		function = "client.Read"
	}
	summary := fmt.Sprintf("%s calls the %s operation %s.", method, op.Kind, op.Name)
	if op.Background {
		summary += " It returns the job that makes the call."
	} else if op.Kind != describe.Factory && op.Result != nil && op.Result.Kind == describe.Link {
		summary += " It returns nil if there is no entry to return."
	}
	g.printf("%sfunc (%s) %s", comment(summary, op.Doc, conditions(op)), on.declaration, method)
	switch result := op.Result; {
	case op.Background:
		g.printf("(ctx context.Context, %s) (client.Job[%s], error) {\nreturn client.Start[%[2]s](ctx, %[3]s)", param, g.jobResult(op.JobResult, prefix), call)
	case result == nil:
		g.printf("(ctx context.Context, %s) error {\n_, err := %s[any](ctx, %s)\nreturn err", param, function, call)
	case result.Kind == describe.Batch && op.Kind == describe.Read:
		g.printf("(%s) client.Batch[*%s] {\nreturn client.List[*%[2]s](%[3]s)", param, g.entries[result.Of], call)
	case result.Kind == describe.Batch:
		g.printf("(ctx context.Context, %s) ([]*%s, error) {\nreturn client.WriteList[*%[2]s](ctx, %[3]s)", param, g.entries[result.Of], call)
	default:
		goType := "*" + g.entries[result.Of]
		if result.Kind != describe.Link {
			goType = g.goType(result, prefix+"Result")
		}
		g.printf("(ctx context.Context, %s) (%s, error) {\nreturn %s[%[2]s](ctx, %[4]s)", param, goType, function, call)
	}
	g.printf("\n}\n\n")
}

// jobResult names the type that a background operation gives in the end.
func (g *generator) jobResult(result *describe.Type, prefix string) string {
	switch {
	case result == nil:
		return "any"
	case result.Kind == describe.Batch:
		return "[]*" + g.entries[result.Of]
	case result.Kind == describe.Link:
		return "*" + g.entries[result.Of]
	}
	return g.goType(result, prefix+"Result")
}

func conditions(op *describe.Operation) string {
	text := sentence("It can be called by %s.", op.Allowed)
	for _, failure := range op.Errors {
		text += fmt.Sprintf("\n\nStatus %d: %s", failure.Status, failure.Doc)
	}
	return text
}

// arguments declares the struct of an operation's arguments.
func (g *generator) arguments(prefix string, op *describe.Operation) string {
	var fields strings.Builder
	members := newScope()
	for _, p := range op.Params {
		need := "Required."
		if !p.Required {
			need = "Optional. " + sentence("The default is %s.", p.Default)
		}
		fmt.Fprintf(&fields, "%s%s %s %s\n", comment(p.Doc, need), members.claim(goName(p.Name), ""),
			g.argumentType(p, prefix+camelCase(p.Name)), structTag("client", p.Name, !p.Required))
	}
	return g.structure(prefix, prefix+"Args", "holds the arguments of "+op.Name+".", fields.String())
}

func (g *generator) argumentType(p *describe.Param, name string) string {
	switch {
	case p.Type.Kind == describe.File:
		return "client.Upload"
	case p.Required || p.Type.Kind == describe.Any:
		return g.nonNullType(p.Type, name)
	default:
		return "client.Optional[" + g.nonNullType(p.Type, name) + "]"
	}
}
