package browse

import (
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// choicesForm asks a collection for the entries that match the parameter "text", as options for a
// picker. If a dot and a field follow, the options are what that field links to in the collection.
const choicesForm = "choices"

const mostChoices = 20

// choices are what a picker offers.
type choices struct {
	Options []option
	More    bool
}

func (v *visit) choicesIn(path string) string {
	return v.href(path) + query{formParameter: {choicesForm}}.String()
}

func (v *visit) choicesAmongListed(f *describe.Field) string {
	if v.op != "" || f.Type.Kind != describe.Link {
		return ""
	}
	return v.href(v.path) + query{formParameter: {choicesForm + "." + f.Name}}.String()
}

// findChoices tells a picker where to look for entries of a type: in its top-level collection, or
// else in a collection of the entry at hand, of one that this links to, or of another argument.
func (v *visit) findChoices(c *control, typeName string, on *resource, params []*describe.Param) {
	if collection := v.collectionOf(typeName); collection != nil {
		c.Source = v.choicesIn(collection.Name)
		return
	}
	collectionIn := func(holder *describe.Entry) string {
		for _, f := range holder.Fields {
			if f.Type.Kind == describe.Batch && !f.Writable && v.baseName(f.Type.Of) == v.baseName(typeName) {
				return f.Name
			}
		}
		return ""
	}
	if on.of != nil {
		if name := collectionIn(on.of); name != "" {
			c.Source = v.choicesIn(on.path + "/" + name)
			return
		}
		for _, f := range on.of.Fields {
			if path, ours := v.pathOf(on.record.text(f.Key())); ours && f.Type.Kind == describe.Link && collectionIn(v.Version.Entry(f.Type.Of)) != "" {
				c.Source = v.choicesIn(path + "/" + collectionIn(v.Version.Entry(f.Type.Of)))
				return
			}
		}
	}
	for _, param := range params {
		if param.Type.Kind == describe.Link && param.Name != c.Name && collectionIn(v.Version.Entry(param.Type.Of)) != "" {
			c.Via, c.Source = param.Name, collectionIn(v.Version.Entry(param.Type.Of))+query{formParameter: {choicesForm}}.String()
			return
		}
	}
}

func (v *visit) optionFor(r record) option {
	return option{Value: v.argumentFor(r["self_link"]), Text: v.nameOf(r)}
}

// readNames reads the longest page that there can be, with only what names its entries.
func (v *visit) readNames(path, typeName string, q query) (batch, error) {
	return get[batch](v, path, q.with("ws.size", strconv.Itoa(mostMembers)).with("ws.fields", v.fieldsToAsk(nameFields(v.Version.Entry(typeName)))...))
}

func (v *visit) choicesFragment(on *resource, form string) (page, error) {
	text := strings.TrimSpace(v.query.get("text"))
	found := &choices{}
	var err error
	if f := fieldNamed(on.listed, strings.TrimPrefix(form, choicesForm+".")); f != nil && f.Type.Kind == describe.Link {
		err = v.findLinked(found, on, f, text)
	} else {
		err = v.findListed(found, on, text)
	}
	return page{Choices: found}, err
}

func (o option) matches(text string) bool {
	return strings.Contains(strings.ToLower(o.Text+" "+unescaped(o.Value)), strings.ToLower(text))
}

func (c *choices) add(o option) {
	switch {
	case slices.Contains(c.Options, o):
	case len(c.Options) == mostChoices:
		c.More = true
	default:
		c.Options = append(c.Options, o)
	}
}

// findListed looks through the names in the first page. If there are more, it also asks for
// names that start with the text. Last comes what the type's own search finds.
func (v *visit) findListed(found *choices, on *resource, text string) error {
	first, err := v.readNames(on.path, on.listed.Name, nil)
	if err != nil {
		return err
	}
	for _, r := range first.Entries {
		if o := v.optionFor(r); o.matches(text) {
			found.add(o)
		}
	}
	var searches []query
	for _, f := range nameFields(on.listed) {
		if f.Filterable && first.Next != "" {
			searches = append(searches, query{filterPrefix + f.Name + ".gte": {asArgument(text)}, filterPrefix + f.Name + ".lt": {asArgument(text + "\U0010FFFF")}})
		}
	}
	if on.listed.Searchable {
		searches = append(searches, query{"ws.search": {asArgument(text)}})
	}
	for _, q := range searches {
		if text == "" || found.More {
			break
		}
		b, err := v.readNames(on.path, on.listed.Name, q)
		if err != nil && !isWithheld(err) {
			return err
		}
		for _, r := range b.Entries {
			found.add(v.optionFor(r))
		}
	}
	return nil
}

// findLinked matches paths alone, so that it need read only the names that it offers.
func (v *visit) findLinked(found *choices, on *resource, f *describe.Field, text string) error {
	groups, err := v.readGroups(on.path, query{"ws.group": {f.Name}})
	for _, g := range groups {
		if path, ours := v.pathOf(g.By.text(f.Name)); ours && (option{Value: path}).matches(text) && !found.More {
			found.add(option{Value: "/" + path, Text: v.nameAt(path, f.Type.Of)})
		}
	}
	return err
}
