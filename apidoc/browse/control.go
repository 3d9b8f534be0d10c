package browse

import (
	"bytes"
	"cmp"
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// widget is a kind of control. One that has no template of its own is the type of an input.
type widget string

const (
	textInput  widget = "text"
	textarea   widget = "textarea"
	checkbox   widget = "checkbox"
	checkboxes widget = "checkboxes"
	dropdown   widget = "select"
	picker     widget = "picker"
	fileInput  widget = "file"
)

// encoding says how the script makes JSON of what a control holds.
type encoding string

const (
	asString  encoding = "string"
	asLiteral encoding = "literal" // a number, a boolean or any JSON, as it is typed
	asLines   encoding = "lines"
)

// control asks for one value.
type control struct {
	ID, Name, Label, Hint string
	Widget                widget
	Encoding              encoding
	Blank                 string // the JSON for an empty control
	Required, Multiple    bool
	Value, Placeholder    string
	Options               []option  // of a picker, those that are chosen
	Ends                  []control // of a range, which is only a label for them

	// A picker finds its choices at Source. If Via names another picker, they are in the collection
	// Source of the entry that is chosen there.
	Source, Via string
	Members     string // the address of the collection that it edits
	Fault       string
}

type option struct {
	Value, Text string
	Chosen      bool
}

// newControl suits a control to a type, and fills it with a value, which may be nil.
func (v *visit) newControl(member describe.Member, t *describe.Type, raw json.RawMessage) control {
	c := control{ID: "field-" + member.Name, Name: member.Name, Label: heading(member.Name), Hint: member.Doc, Encoding: asString, Blank: "null"}
	if string(raw) != "null" {
		c.Value = string(raw)
	}
	if bytes.HasPrefix(raw, []byte(`"`)) {
		c.Value = textOf(raw)
	}
	switch t.Kind {
	case describe.Text:
		c.forText(t)
	case describe.Integer, describe.Number:
		c.Widget, c.Encoding = "number", asLiteral
	case describe.Boolean:
		if c.Widget, c.Encoding, c.Blank = checkbox, asLiteral, "false"; t.Nullable {
			c.asMenu("—", yesAndNo)
		}
	case describe.Date:
		c.Widget = "date"
	case describe.DateTime:
		c.Widget, c.Label = "datetime-local", c.Label+" (UTC)"
		c.Value = forTimeInput(c.Value)
	case describe.Enum:
		if c.asMenu("—", t.Choices); !t.Nullable && c.Value != "" {
			c.Options = c.Options[1:]
		}
	case describe.File:
		c.Widget = fileInput
	case describe.Link, describe.Batch:
		c.Widget, c.Multiple, c.Value = picker, t.Kind == describe.Batch, ""
	default:
		c.forStructure(t, raw)
	}
	return c
}

// forTimeInput spells a time or a day as a datetime-local input takes it, in UTC.
func forTimeInput(text string) string {
	for _, layout := range []string{time.RFC3339Nano, time.DateOnly} {
		if at, err := time.Parse(layout, text); err == nil {
			return at.UTC().Format("2006-01-02T15:04:05")
		}
	}
	return text
}

var yesAndNo = []describe.Choice{{Token: "true", Title: "Yes"}, {Token: "false", Title: "No"}}

// asMenu offers a blank and some choices. An enum's is sent as its title, which is how it is read.
func (c *control) asMenu(blank string, choices []describe.Choice) {
	c.Widget, c.Blank, c.Options = dropdown, "null", []option{{Text: blank}}
	for _, choice := range choices {
		o := option{Value: choice.Title, Text: choice.Title, Chosen: strings.EqualFold(c.Value, choice.Title) || strings.EqualFold(c.Value, choice.Token)}
		if c.Encoding == asLiteral {
			o.Value = choice.Token
		}
		c.Options = append(c.Options, o)
	}
	if c.Value != "" && !slices.ContainsFunc(c.Options, func(o option) bool { return o.Chosen }) {
		c.Options = append(c.Options, option{Value: c.Value, Text: strings.Replace(c.Value, "null", "None", 1), Chosen: true})
	}
}

func (c *control) forText(t *describe.Type) {
	if !t.Nullable {
		c.Blank = `""`
	}
	switch {
	case isProse(c.Name, t) || strings.ContainsAny(c.Value, "\r\n"):
		c.Widget = textarea
	case strings.HasSuffix(c.Name, "password") || strings.HasSuffix(c.Name, "secret"):
		c.Widget = "password"
	default:
		c.Widget = cmp.Or(map[string]widget{"email": "email", "uri": "url"}[t.Limits.Format], textInput)
	}
}

func (c *control) forStructure(t *describe.Type, raw json.RawMessage) {
	var texts []string
	isTexts := t.Kind == describe.List && (raw == nil || json.Unmarshal(raw, &texts) == nil)
	switch {
	case isTexts && t.Elem.Kind == describe.Link:
		c.Widget, c.Multiple, c.Value = picker, true, ""
	case isTexts && t.Elem.Kind == describe.Enum:
		c.Widget, c.Multiple = checkboxes, true
		for _, choice := range t.Elem.Choices {
			c.Options = append(c.Options, option{Value: choice.Title, Text: choice.Title, Chosen: slices.Contains(texts, choice.Title)})
		}
	case isTexts && t.Elem.Kind == describe.Text && !slices.ContainsFunc(texts, func(text string) bool { return text == "" || strings.ContainsAny(text, "\r\n") }):
		c.Widget, c.Encoding, c.Multiple, c.Value, c.Hint = textarea, asLines, true, strings.Join(texts, "\n"), strings.TrimSpace(c.Hint+" One to a line.")
	default:
		if raw != nil && string(raw) != "null" {
			c.Value = indented(raw)
		}
		c.Widget, c.Encoding, c.Hint = textarea, asLiteral, strings.TrimSpace(c.Hint+" Write it as JSON.")
		if !t.Nullable {
			c.Blank = cmp.Or(map[describe.Kind]string{describe.List: "[]", describe.Map: "{}"}[t.Kind], c.Blank)
		}
	}
}

// queryControl is for a form that the browser sends by itself, as a query. Any of its controls can be left blank.
func (v *visit) queryControl(name, label string, t *describe.Type, values []string) control {
	c := v.newControl(describe.Member{Name: name}, t, nil)
	c.Label = label + strings.TrimPrefix(c.Label, heading(name))
	if len(values) > 0 {
		c.Value = values[0]
	}
	switch {
	case t.Kind == describe.Boolean:
		c.asMenu("Any", yesAndNo)
	case t.Kind == describe.Enum:
		c.asMenu("Any", t.Choices)
	case c.Widget == checkboxes:
		for i, o := range c.Options {
			c.Options[i].Chosen = slices.Contains(values, o.Value)
		}
	case c.Widget == picker:
		linked := cmp.Or(t.Elem, t)
		for i, value := range values {
			if c.Options = append(c.Options, option{Value: value, Text: value}); i < mostNamedValues {
				c.Options[i].Text = v.argumentInWords(value, linked)
			}
		}
	case t.Kind == describe.DateTime:
		c.Value = forTimeInput(c.Value)
	case c.Widget == textarea:
		if c.Widget = textInput; len(values) > 1 {
			list, _ := json.Marshal(values) // text always can be
			c.Value = string(list)
		}
	}
	return c
}
