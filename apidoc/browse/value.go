package browse

import (
	"encoding/json"
	"slices"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// look is how a value is shown. It is also the value's class in the style sheet.
type look string

const (
	plainText look = "plain"
	prose     look = "prose"
	figure    look = "figure"
	moment    look = "moment"
	choice    look = "choice"
	yes       look = "yes"
	no        look = "no"
	absent    look = "absent"
	withheld  look = "withheld"
	several   look = "several"
	structure look = "structure"
)

// value is a field's value as people read it.
type value struct {
	Look  look
	Text  string
	Href  string
	Exact string // of a time
	Tone  int    // of a choice
	Items []value
	Keys  []keyed // of a structure that is small enough to be laid out
}

// tones is how many colours the style sheet has for choices.
const tones = 6

// IsWide reports whether the value needs a line of its own.
func (v value) IsWide() bool { return v.Look == prose || v.Look == structure || len(v.Text) > 60 }

// Words is the value as text alone.
func (v value) Words() string {
	if v.Look == absent {
		return "nothing"
	}
	return v.Text
}

// brief fits the value to a table's cell.
func (v value) brief() value {
	if v.Text = shortened(v.Text, 160); v.Look == prose || v.Look == structure {
		v.Look, v.Keys = plainText, nil
	}
	if v.Look == moment {
		v.Text = strings.Replace(v.Text, time.Now().UTC().Format(" 2006,"), "", 1)
	}
	if len(v.Items) > 4 {
		v.Items = append(v.Items[:3:3], value{Look: absent, Text: "+" + counted(len(v.Items)-3)})
	}
	return v
}

func (v *visit) valueOf(r record, f *describe.Field) value {
	if f.Type.Kind == describe.Link {
		if linked := r.embedded(f.Name); linked != nil {
			return v.linkTo(linked)
		}
	}
	return v.show(r[f.Key()], f.Name, f.Type)
}

func (v *visit) linkTo(r record) value {
	path, _ := v.pathOf(r.text("self_link"))
	return value{Look: plainText, Text: v.nameOf(r), Href: v.href(path)}
}

func (v *visit) show(raw json.RawMessage, name string, t *describe.Type) value {
	text := textOf(raw)
	switch {
	case slices.Contains([]string{"", "null", `""`, "[]", "{}"}, string(raw)):
		return value{Look: absent, Text: "—"}
	case text == describe.Redacted:
		return value{Look: withheld, Text: "Hidden"}
	case string(raw) == "true":
		return value{Look: yes, Text: "Yes"}
	case string(raw) == "false":
		return value{Look: no, Text: "No"}
	case t.Limits.Format == describe.DecimalFormat && text != "":
		return value{Look: figure, Text: text}
	case t.Kind == describe.Enum:
		return value{Look: choice, Text: text, Tone: slices.IndexFunc(t.Choices, func(c describe.Choice) bool { return c.Title == text }) % tones}
	case t.Kind == describe.DateTime, t.Kind == describe.Date:
		return showTime(text)
	case t.Kind == describe.List && isSimple(t.Elem):
		return v.showList(raw, t.Elem)
	case raw[0] == '{', raw[0] == '[':
		return v.showStructure(raw)
	case text == "":
		return value{Look: figure, Text: string(raw)}
	}
	if path, ours := v.pathOf(text); ours {
		return value{Look: plainText, Text: "/" + unescaped(path), Href: v.href(path)}
	}
	if isProse(name, t) || strings.Contains(text, "\n") {
		return value{Look: prose, Text: text}
	}
	return value{Look: plainText, Text: text}
}

func showTime(text string) value {
	if at, err := time.Parse(time.RFC3339Nano, text); err == nil {
		return value{Look: moment, Text: at.UTC().Format("2 Jan 2006, 15:04") + "\u00a0UTC", Exact: at.UTC().Format(time.RFC3339)}
	}
	if day, err := time.Parse(time.DateOnly, text); err == nil {
		return value{Look: moment, Text: day.Format("2 Jan 2006"), Exact: text}
	}
	return value{Look: plainText, Text: text}
}

func (v *visit) showList(raw json.RawMessage, of *describe.Type) value {
	var items []json.RawMessage
	_ = json.Unmarshal(raw, &items) // the description says that it is a list
	list, texts := value{Look: several}, make([]string, len(items))
	for i, item := range items {
		list.Items = append(list.Items, v.show(item, "", of))
		texts[i] = list.Items[i].Text
	}
	list.Text = strings.Join(texts, ", ")
	return list
}

func isNumeric(t *describe.Type) bool {
	return t.Kind == describe.Integer || t.Kind == describe.Number || t.Limits.Format == describe.DecimalFormat
}

// isSimple reports whether a value is one word or number, a time or a link.
func isSimple(t *describe.Type) bool {
	return t.Kind.Ordered() || t.Kind == describe.Boolean || t.Kind == describe.Enum || t.Kind == describe.Link
}

// isProse reports whether a field or argument is likely to hold paragraphs.
func isProse(name string, t *describe.Type) bool {
	if t.Kind != describe.Text || t.Limits.Format != "" || t.Limits.Pattern != "" || strings.HasSuffix(name, "url") {
		return false
	}
	if most := t.Limits.MaxLength; most != nil && *most <= 500 {
		return false
	}
	return t.Limits.MaxLength != nil && *t.Limits.MaxLength > 4096 ||
		slices.Contains([]string{"description", "content", "comment", "body", "notes", "message"}, name)
}
