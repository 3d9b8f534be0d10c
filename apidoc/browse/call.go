package browse

import (
	"cmp"
	"encoding/json"
	"errors"
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// call is a read operation: its arguments, and its result unless that is a list of entries.
type call struct {
	panel
	More   []control // optional arguments, which are folded away unless one of them is in use
	Unfold bool
	Action string
	Fault  string
	Result *value
}

// mostUnfolded is how many arguments of a read are shown at first, besides those that it requires.
const mostUnfolded = 3

// addCall shows a read operation's form, and calls it once it has what it requires.
func (v *visit) addCall(p *page, on *resource, op *describe.Operation) error {
	c, asked, isComplete := &call{panel: panel{Name: p.Title, Kept: v.query.fromStart()}, Action: v.here(nil)}, v.query, true
	for _, param := range op.Params {
		given := v.query[param.Name]
		argument := v.queryControl(param.Name, heading(param.Name), param.Type, given)
		argument.Hint, argument.Required = param.Doc, param.Required
		if argument.Widget == picker {
			v.findChoices(&argument, cmp.Or(param.Type.Elem, param.Type).Of, on, op.Params)
		}
		if param.Type.Kind == describe.Text && len(given) == 1 {
			asked = asked.with(param.Name, asArgument(given[0]))
		}
		if param.Required || len(c.Controls) < mostUnfolded {
			c.Controls = append(c.Controls, argument)
		} else {
			c.More, c.Unfold = append(c.More, argument), c.Unfold || given != nil
		}
		c.Kept, isComplete = c.Kept.without(param.Name), isComplete && (given != nil || !param.Required)
	}
	if p.Call = c; !isComplete {
		return nil
	}
	if op.Result != nil && op.Result.Kind == describe.Batch {
		err := v.addList(p, v.Version.Entry(op.Result.Of), nil, asked)
		if p.List.Fault != nil && c.placeFaults(p.List.Fault) {
			p.List = nil
		}
		return err
	}
	result, err := get[json.RawMessage](v, v.asked(), asked.without(formParameter, "ws.fields"))
	if refused, ok := errors.AsType[*refusal](err); ok {
		if !c.placeFaults(refused) {
			c.Fault = refused.Detail
		}
		return nil
	}
	c.Result = new(v.show(result, "", cmp.Or(op.Result, &describe.Type{Kind: describe.Any})))
	return err
}

// placeFaults puts each fault beside its argument. It reports whether that leaves nothing more to say.
func (c *call) placeFaults(refused *refusal) bool {
	placed := 0
	for _, fault := range refused.Faults {
		for _, arguments := range [][]control{c.Controls, c.More} {
			if at := slices.IndexFunc(arguments, func(argument control) bool { return argument.Name == fault.Name }); at >= 0 {
				arguments[at].Fault = fault.Reason
				placed++
			}
		}
	}
	return placed > 0 && placed == len(refused.Faults)
}
