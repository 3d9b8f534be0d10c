package browse

import (
	"cmp"
	"encoding/json"
	"net/http"
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
)

func (v *visit) operationPage(on *resource) (page, error) {
	at := slices.IndexFunc(on.operations, func(op *describe.Operation) bool { return op.Name == v.op })
	if at < 0 {
		return page{}, errNothingHere
	}
	op := on.operations[at]
	if !slices.Contains(on.Operations, op.Name) {
		return page{}, v.errNotOffered("do this")
	}
	p := page{Title: on.labelOf(op), Doc: op.Doc, Trail: v.trailThrough(on), About: on.path + "-op-" + op.Name}
	if on.of != nil {
		p.About = on.of.Name + "-op-" + op.Name
	}
	if op.Kind == describe.Read {
		return p, v.addCall(&p, on, op)
	}
	own := v.href(on.path)
	p.Form = &form{Method: http.MethodPost, Address: v.href(v.asked()), Submit: p.Title, Class: "primary", Done: p.Title + ": done.", Back: own, Then: own}
	if on.isPlainFactory(op) {
		p.Form.Submit, p.Form.Done = "Create", "Created."
	}
	if op.Kind == describe.Factory {
		made := v.Version.Entry(op.Result.Of)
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
