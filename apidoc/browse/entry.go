package browse

import (
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

const (
	previewRows    = "10"
	previewColumns = 4
)

// entryView is an entry's own page.
type entryView struct {
	Operations []link
	Job        *progress
	Facts      []fact
	Files      []file
	Sections   []section
}

type fact struct {
	value
	Name, Label, Doc string
}

// section is the start of one of an entry's collections.
type section struct {
	link
	Name    string
	Total   int
	Table   table
	Actions []link
	Fault   string
}

// progress is how far a background job has come.
type progress struct {
	Percent  int
	Finished bool
}

func (v *visit) entryPage(on *resource) (page, error) {
	e := &entryView{}
	p := page{Title: on.name, Eyebrow: words(on.of.Name), Trail: v.trail(on), About: on.of.Name, Entry: e, Actions: v.entryActions(on)}
	if strings.HasPrefix(on.name, heading(on.of.Name)+" ") && on.of.Name != v.Version.Job {
		p.Eyebrow = ""
	}
	v.follow(&p, on.of)
	operations := slices.Clone(on.operations)
	// Collections that few may read, such as the history, come last.
	isLast := func(f *describe.Field) bool { return f.Type.Kind == describe.Batch && f.VisibleTo != "" }
	for _, f := range lastWhere(on.of.Fields, isLast) {
		switch {
		case f.Type.Kind == describe.Batch:
			if s, shown := v.readSection(on, f); shown {
				e.Sections = append(e.Sections, s)
				v.follow(&p, v.Version.Entry(f.Type.Of))
				operations = slices.DeleteFunc(operations, func(op *describe.Operation) bool { return v.actionOn(on, f, op) != "" })
			}
		case f.Type.Kind == describe.File:
			hosted, err := v.readFile(on, f)
			if err != nil {
				return page{}, err
			}
			if hosted.Href != "" || hosted.Change != "" {
				e.Files = append(e.Files, hosted)
			}
		case !slices.Contains(nameFields(on.of), f) || on.record.text(f.Name) != on.name: // which is the heading
			e.Facts = append(e.Facts, fact{v.valueOf(on.record, f), f.Name, heading(f.Name), f.Doc})
		}
	}
	if on.of.Name == v.Version.Job {
		done, _ := strconv.ParseFloat(string(on.record["progress"]), 64) // a job always has it
		e.Job = &progress{int(done * 100), on.record.text("date_finished") != ""}
		e.Facts = slices.DeleteFunc(e.Facts, func(f fact) bool { return f.Name == "progress" || f.Look == absent })
		if p.Title = heading(on.record.text("operation")); e.Job.Finished {
			operations = nil
		}
	}
	e.Facts = lastWhere(e.Facts, fact.IsWide)
	e.Operations = v.operationLinks(on, operations)
	return p, nil
}

// lastWhere returns a list with some of its items moved to the end.
func lastWhere[T any](items []T, isLast func(T) bool) []T {
	last := slices.DeleteFunc(slices.Clone(items), func(item T) bool { return !isLast(item) })
	return append(slices.DeleteFunc(slices.Clone(items), isLast), last...)
}

func (v *visit) entryActions(on *resource) (actions []link) {
	if web := on.record.text("web_link"); web != "" {
		actions = append(actions, link{Text: "Web page", Href: web})
	}
	if len(editableFields(on)) > 0 {
		actions = append(actions, link{Text: "Edit", Href: v.formHref(on, editForm), Class: "primary"})
	}
	if on.Delete {
		actions = append(actions, link{Text: "Delete", Href: v.formHref(on, deleteForm), Class: "danger"})
	}
	return actions
}

// readSection reports whether the caller may read the collection.
func (v *visit) readSection(on *resource, f *describe.Field) (section, bool) {
	of, path := v.Version.Entry(f.Type.Of), on.path+"/"+f.Name
	s := section{link: link{Text: heading(f.Name), Href: v.href(path)}, Name: f.Name, Actions: v.collectionActions(on, f)}
	t, b, err := v.readTable(path, query{"ws.size": {previewRows}, "ws.total": {"count"}}, of, v.sensibleColumns(of, on, previewColumns))
	if err != nil {
		s.Fault = err.Error()
		return s, !isWithheld(err)
	}
	if s.Table, s.Table.Label = t, s.Text; b.Total != nil {
		s.Total = *b.Total
	}
	s.Actions = slices.DeleteFunc(s.Actions, func(action link) bool { return action.Text == removal && s.Total == 0 })
	return s, true
}
