package browse

import (
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// The forms of an entry, as ws.form names them. A file's is followed by its field.
const (
	editForm   = "edit"
	deleteForm = "delete"
	fileForm   = "file."
)

// mostMembers is the longest list of links that the API takes.
const mostMembers = 300

// form is a write, which the script sends to the API.
type form struct {
	Method, Address string
	ETag            string
	Controls        []control
	Warning         string
	Submit, Class   string
	Done            string // what to say afterwards
	Back            string // where to go if it is cancelled
	Then            string // where to go afterwards, unless the answer leads elsewhere
	Stays           bool   // at Then, whatever has been made
	Removable       bool   // for a file
	MayDefer        bool   // to a background job
	// Facts are the entry as the form found it, by which a clash is explained.
	Facts []fact
}

func (v *visit) formHref(on *resource, name string) string {
	return v.href(on.path) + query{formParameter: {name}}.String()
}

func editableFields(on *resource) []*describe.Field {
	return slices.DeleteFunc(slices.Clone(on.of.Fields), func(f *describe.Field) bool {
		return f.Type.Kind == describe.File || !slices.Contains(on.Fields, f.Name)
	})
}

func (v *visit) entryForm(on *resource, name string) (p page, err error) {
	noun, own := words(on.of.Name), v.href(on.path)
	f := &form{Address: own, ETag: on.record.text("http_etag"), Back: own, Then: own, Class: "primary"}
	p = page{Trail: v.trailThrough(on), About: on.of.Name, Form: f}
	fileName, isFile := strings.CutPrefix(name, fileForm)
	switch hosted := fieldNamed(on.of, fileName); {
	case name == editForm && len(editableFields(on)) > 0:
		p.Title, f.Method, f.Submit, f.Done = "Edit "+noun, http.MethodPatch, "Save", "Saved."
		f.Controls, err = v.editControls(on)
	case name == editForm:
		return p, v.errNotOffered("change this " + noun)
	case name == deleteForm && on.Delete:
		p.Title, f.Method, f.Submit, f.Class, f.Done = "Delete this "+noun+"?", http.MethodDelete, "Delete", "danger solid", "Deleted “"+on.name+"”."
		f.Warning, f.Then = "“"+on.name+"” will be deleted. This cannot be undone here.", v.href("")
		if len(p.Trail) > 1 {
			f.Then = p.Trail[len(p.Trail)-2].Href
		}
		if at := slices.IndexFunc(on.operations, func(op *describe.Operation) bool { return op.Kind == describe.Destructor }); at >= 0 {
			p.Doc = on.operations[at].Doc
		}
	case name == deleteForm:
		return p, v.errNotOffered("delete this " + noun)
	case !isFile || hosted == nil || hosted.Type.Kind != describe.File:
		return p, errNothingHere
	case slices.Contains(on.Fields, hosted.Name):
		return p, v.fillFileForm(&p, on, hosted)
	default:
		return p, v.errNotOffered("change this file")
	}
	for _, field := range on.of.Fields {
		if field.Writable && field.Type.Kind != describe.File && field.Type.Kind != describe.Batch {
			f.Facts = append(f.Facts, fact{value: v.valueOf(on.record, field), Name: field.Name, Label: heading(field.Name)})
		}
	}
	return p, err
}

func (v *visit) editControls(on *resource) (controls []control, err error) {
	for _, f := range editableFields(on) {
		c := v.newControl(f.Member, f.Type, on.record[f.Key()])
		if c.Widget == picker {
			v.findChoices(&c, f.Type.Of, on, nil)
		}
		switch linked := on.record.text(f.Key()); {
		case f.Type.Kind == describe.Batch:
			if whole, err := v.fillMembers(&c, on.path+"/"+f.Name, f.Type.Of); err != nil {
				return nil, err
			} else if !whole { // its operations still add and remove one
				continue
			}
		case f.Type.Kind == describe.Link && linked != "":
			c.Options = []option{{Value: v.argumentFor(on.record[f.Key()]), Text: v.valueOf(on.record, f).Text}}
		}
		controls = append(controls, c)
	}
	return controls, nil
}

// fillMembers reports whether a collection is small enough to be written whole.
func (v *visit) fillMembers(c *control, path, typeName string) (whole bool, err error) {
	b, err := v.readNames(path, typeName, nil)
	c.Members = v.href(path)
	for _, member := range b.Entries {
		c.Options = append(c.Options, v.optionFor(member))
	}
	return b.Next == "", err
}
