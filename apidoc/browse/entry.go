package browse

import (
	"errors"
	"fmt"
	"mime"
	"net/http"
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

// file is a hosted file. It has no Href if there is none yet.
type file struct {
	Label, Name, Size string
	Href, Change      string
	etag              string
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

// collectionActions offers the operations of an entry that add to or take from one of its collections.
func (v *visit) collectionActions(on *resource, f *describe.Field) (actions []link) {
	for _, op := range on.operations {
		if text := v.actionOn(on, f, op); text != "" && slices.Contains(on.Operations, op.Name) {
			actions = append(actions, link{Text: text, Href: v.href(operationPath(on.path, op.Name))})
		}
	}
	return actions
}

const removal = "Remove"

// actionOn says what an operation does to a collection of its entry. It is empty if that is nothing.
func (v *visit) actionOn(on *resource, f *describe.Field, op *describe.Operation) string {
	holdsSame := func(other *describe.Field) bool {
		return other != f && other.Type.Kind == describe.Batch && other.Type.Of == f.Type.Of
	}
	switch {
	case op.Kind == describe.Factory && op.Name == f.CreatedBy:
		return "New " + words(op.Result.Of)
	case op.Kind == describe.Factory && op.Result.Of == f.Type.Of && !slices.ContainsFunc(on.of.Fields, holdsSame):
		return heading(op.Name)
	case f.Writable && words(op.Name) == "add to "+words(f.Name):
		return "Add"
	case f.Writable && words(op.Name) == "remove from "+words(f.Name):
		return removal
	}
	return ""
}

// readFile asks by HEAD, which is not counted as a download.
func (v *visit) readFile(on *resource, f *describe.Field) (file, error) {
	hosted, path := file{Label: heading(f.Name)}, on.path+"/"+f.Name
	if slices.Contains(on.Fields, f.Name) {
		hosted.Change = v.formHref(on, fileForm+f.Name)
	}
	a, err := v.ask(http.MethodHead, path, nil)
	if refused, ok := errors.AsType[*refusal](err); ok && refused.Status < http.StatusInternalServerError {
		return hosted, nil
	} else if err != nil {
		return hosted, err
	}
	_, disposition, _ := mime.ParseMediaType(a.header.Get("Content-Disposition"))
	size, _ := strconv.ParseFloat(a.header.Get("Content-Length"), 64)
	hosted.Href, hosted.Name, hosted.Size, hosted.etag = v.href(path), disposition["filename"], sizeInWords(size), a.header.Get("ETag")
	if strings.TrimSpace(hosted.Name) == "" {
		hosted.Name = f.Name
	}
	return hosted, nil
}

func sizeInWords(size float64) string {
	if size < 1000 {
		return fmt.Sprintf("%.0f bytes", size)
	}
	units := []string{"kB", "MB", "GB", "TB"}
	for size /= 1000; size >= 1000 && len(units) > 1; size /= 1000 {
		units = units[1:]
	}
	return fmt.Sprintf("%.1f %s", size, units[0])
}
