package browse

import (
	"cmp"
	"encoding/json"
	"errors"
	"net/http"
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

// operationLinks offers those of some operations that the caller may call.
func (v *visit) operationLinks(on *resource, operations []*describe.Operation) (links []link) {
	var creation []link
	for _, op := range operations {
		offer := link{Text: heading(op.Name), Href: v.href(operationPath(on.path, op.Name))}
		switch {
		case !slices.Contains(on.Operations, op.Name):
		case op.Name == on.createdBy:
			creation = []link{{Text: "New " + words(on.listed.Name), Href: offer.Href, Class: "primary"}}
		case op.Kind == describe.Factory && on.listed != nil && on.createdBy == "" && creation == nil:
			creation = []link{{Text: offer.Text, Href: offer.Href, Class: "primary"}}
		default:
			links = append(links, offer)
		}
	}
	return append(links, creation...)
}

func (v *visit) operationPage(on *resource) (page, error) {
	at := slices.IndexFunc(on.operations, func(op *describe.Operation) bool { return op.Name == v.op })
	if at < 0 {
		return page{}, errNothingHere
	}
	op := on.operations[at]
	if !slices.Contains(on.Operations, op.Name) {
		return page{}, v.errNotOffered("do this")
	}
	p := page{Title: heading(op.Name), Doc: op.Doc, Trail: v.trailThrough(on), About: on.path + "-op-" + op.Name}
	if on.of != nil {
		p.About = on.of.Name + "-op-" + op.Name
	}
	if op.Kind == describe.Read {
		return p, v.addCall(&p, on, op)
	}
	own := v.href(on.path)
	p.Form = &form{Method: http.MethodPost, Address: v.href(v.asked()), Submit: p.Title, Class: "primary", Done: p.Title + ": done.", Back: own, Then: own}
	if op.Kind == describe.Factory {
		made := v.Version.Entry(op.Result.Of)
		p.Form.Done = "Saved."
		if op.Name == on.createdBy || on.of != nil && slices.ContainsFunc(on.of.Fields, func(f *describe.Field) bool { return f.CreatedBy == op.Name }) {
			p.Title, p.Form.Submit, p.Form.Done = "New "+words(made.Name), "Create", "Created."
		}
		// What has no collections of its own, such as a comment, is best seen in the entry that it was added to.
		p.Form.Stays = on.of != nil && !slices.ContainsFunc(made.Fields, func(f *describe.Field) bool { return f.Type.Kind == describe.Batch })
	}
	for _, param := range op.Params {
		if slices.Contains(on.Withheld[op.Name], param.Name) {
			continue
		}
		c := v.argumentControl(on, op, param)
		p.Form.Controls = append(p.Form.Controls, c)
		p.Form.MayDefer = p.Form.MayDefer || c.Widget == fileInput && v.Version.Job != "" && v.User != "" && !op.NoTransaction && !op.Background
	}
	return p, nil
}

func (v *visit) argumentControl(on *resource, op *describe.Operation, param *describe.Param) control {
	var fallback json.RawMessage
	if param.Default != "" {
		fallback = json.RawMessage(param.Default)
	}
	c := v.newControl(param.Member, param.Type, fallback)
	c.Required, c.Placeholder = param.Required, textOf(json.RawMessage(param.Example))
	switch {
	case c.Widget == checkbox && !param.Required && fallback == nil && op.Kind != describe.Factory: // for which no and nothing may differ
		c.asMenu("—", yesAndNo)
	case c.Widget == picker:
		v.findChoices(&c, cmp.Or(param.Type.Elem, param.Type).Of, on, op.Params)
		if on.of != nil {
			for _, f := range on.of.Fields {
				if v.actionOn(on, f, op) == removal {
					c.Source, c.Via = v.choicesIn(on.path+"/"+f.Name), ""
				}
			}
		}
	}
	return c
}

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
		return v.addList(p, v.Version.Entry(op.Result.Of), nil, asked)
	}
	result, err := get[json.RawMessage](v, v.asked(), asked.without(formParameter, "ws.fields"))
	if refused, ok := errors.AsType[*refusal](err); ok {
		c.takeFaults(refused)
		return nil
	}
	c.Result = new(v.show(result, "", cmp.Or(op.Result, &describe.Type{Kind: describe.Any})))
	return err
}

// takeFaults puts each fault beside its argument, or else the whole refusal above them.
func (c *call) takeFaults(refused *refusal) {
	placed := 0
	for _, fault := range refused.Faults {
		if at := slices.IndexFunc(c.Controls, func(argument control) bool { return argument.Name == fault.Name }); at >= 0 {
			c.Controls[at].Fault = fault.Reason
			placed++
		}
	}
	if placed == 0 || placed < len(refused.Faults) {
		c.Fault = refused.Detail
	}
}
