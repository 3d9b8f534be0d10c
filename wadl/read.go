package wadl

import (
	"fmt"
	"io"
	"net/http"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// Read reads the WADL of one version of a service.
//
// What [Write] wrote comes back as it was, except that an entry's destructor
// comes before its other operations. Launchpad's own WADL says less: there a
// value that is not a date, link, file or choice has the kind [describe.Any],
// any field may be null, and entries have no Path or Base.
//
// Every type that the result names is one of its Entries.
func Read(r io.Reader) (*describe.Version, error) {
	application, err := parse(r)
	if err != nil {
		return nil, fmt.Errorf("wadl: %w", err)
	}
	if application.name != "application" {
		return nil, fmt.Errorf("wadl: the root element is %s, not application in the namespace %s", application.name, wadlNamespace)
	}
	doc := &reader{
		ours:            application.attr(own+"version") != "",
		resourceTypes:   map[string]*element{},
		representations: map[string]*element{},
	}
	doc.index(application.all("resource_type"), doc.resourceTypes)
	doc.index(application.all("representation"), doc.representations)
	version := doc.version(application)
	if doc.err != nil {
		return nil, doc.err
	}
	return version, nil
}

// reader turns a parsed document into a description. It keeps the first fault
// that it meets, and carries on.
type reader struct {
	ours            bool // whether Write wrote the document
	resourceTypes   map[string]*element
	representations map[string]*element
	err             error
}

func (r *reader) fail(at *element, format string, args ...any) {
	if r.err == nil {
		r.err = fmt.Errorf("wadl: line %d: %s", at.line, fmt.Sprintf(format, args...))
	}
}

func (r *reader) index(elements []*element, byID map[string]*element) {
	for _, e := range elements {
		if id := e.attr("id"); byID[id] != nil {
			r.fail(e, "a second %s has the id %q", e.name, id)
		} else if id != "" {
			byID[id] = e
		}
	}
}

// names are the names taken among the parts of one thing.
type names map[string]bool

// member reads the part of a version that e describes, and takes its name.
func (r *reader) member(e *element, name string, taken names) describe.Member {
	if name == "" && e.attr("name") != http.MethodDelete {
		r.fail(e, "a %s has no name", e.name)
	} else if taken[name] {
		r.fail(e, "a second %s is named %q", e.name, name)
	}
	if taken != nil {
		taken[name] = true
	}
	return describe.Member{Name: name, Doc: r.doc(e), Since: e.attr(own + "since"), Formerly: e.attr(own + "formerly")}
}

// doc returns an element's doc text. In another's document, the white space is
// only the XML's layout.
func (r *reader) doc(e *element) string {
	text := e.first("doc").content()
	if r.ours {
		return text
	}
	var paragraphs []string
	for paragraph := range strings.SplitSeq(text, "\n\n") {
		if words := strings.Fields(paragraph); len(words) > 0 {
			paragraphs = append(paragraphs, strings.Join(words, " "))
		}
	}
	return strings.Join(paragraphs, "\n\n")
}

func (r *reader) version(application *element) *describe.Version {
	v := &describe.Version{Name: application.attr(own + "version"), Doc: r.doc(application), TotalSizeLink: application.is(own + "totalSizeLink")}
	v.LargeTotalLink = application.is(own + "largeTotalLink")
	v.Job = application.attr(own + "job")
	if r.ours {
		v.Title = application.first("doc").attr("title")
	} else {
		v.Name = path.Base(application.first("resources").attr("base"))
	}
	root := r.representations[rootJSONID]
	if root == nil {
		r.fail(application, "there is no representation %q, so this is not a Launchpad-style service", rootJSONID)
	}
	collections, aliases := names{}, names{}
	for _, param := range root.all("param") {
		key, target := param.attr("name"), param.first("link").fragment("resource_type")
		if name, ok := strings.CutSuffix(key, collectionLinkSuffix); ok && !r.isEntry(target) {
			v.Collections = append(v.Collections, r.collection(param, name, target, collections))
		} else if name, ok := strings.CutSuffix(key, linkSuffix); ok && target != "" {
			v.Aliases = append(v.Aliases, &describe.Alias{
				Member: r.member(param, name, aliases), Path: param.attr(own + "path"), Of: r.entryName(param, target),
			})
		}
	}
	for _, resourceType := range application.all("resource_type") {
		if r.isEntry(resourceType.attr("id")) {
			v.Entries = append(v.Entries, r.entry(resourceType))
		}
	}
	return v
}

func (r *reader) isEntry(id string) bool {
	return r.resourceTypes[id] != nil && r.representations[id+fullSuffix] != nil
}

// entryName returns a name after checking that it is an entry type's.
func (r *reader) entryName(at *element, name string) string {
	if !r.isEntry(name) {
		r.fail(at, "there is no entry type %q", name)
	}
	return name
}

func (r *reader) collection(param *element, name, id string, taken names) *describe.Collection {
	resourceType := r.resourceTypes[id]
	if resourceType == nil {
		r.fail(param, "the collection %q has the resource type %q, which is not defined", name, id)
		return nil
	}
	page := resourceType.first("method").first("response").first("representation").fragment("href")
	return &describe.Collection{
		Member:     r.member(resourceType, name, taken),
		Of:         r.entryName(resourceType, strings.TrimSuffix(page, pageSuffix)),
		Operations: r.operations(resourceType),
		CreatedBy:  resourceType.attr(own + "createdBy"),
	}
}

func (r *reader) entry(resourceType *element) *describe.Entry {
	name := resourceType.attr("id")
	entry := &describe.Entry{
		Member: r.member(resourceType, name, nil), Path: resourceType.attr(own + "path"), Base: resourceType.attr(own + "base"),
		VisibleTo: resourceType.attr(own + "visibleTo"), EditableBy: resourceType.attr(own + "editableBy"),
		Operations: r.operations(resourceType), Searchable: resourceType.is(own + "searchable"), Logged: resourceType.is(own + "logged"),
	}
	if entry.Base != "" && r.resourceTypes[r.entryName(resourceType, entry.Base)].attr(own+"base") != "" {
		r.fail(resourceType, "the base of %q, %q, is itself a subtype", name, entry.Base)
	}
	writable, keys := names{}, names{}
	for _, param := range r.representations[name+diffSuffix].all("param") {
		writable[param.attr("name")] = true
	}
	for _, param := range r.representations[name+fullSuffix].all("param") {
		switch key := param.attr("name"); key {
		case "self_link", "resource_type_link", "http_etag":
		case "web_link":
			entry.WebLink = true
		default:
			entry.Fields = append(entry.Fields, r.field(param, writable[key], keys))
		}
	}
	return entry
}

func (r *reader) field(param *element, inDiff bool, keys names) *describe.Field {
	key := param.attr("name")
	field := &describe.Field{
		Type: r.paramType(param, true), Writable: inDiff || param.is(own+"writable"),
		Sortable: param.is(own + "sortable"), Filterable: param.is(own + "filterable"), Searchable: param.is(own + "searchable"),
		VisibleTo: param.attr(own + "visibleTo"), EditableBy: param.attr(own + "editableBy"),
		Expandable: param.is(own + "expandable"), CreatedBy: param.attr(own + "createdBy"),
	}
	suffix := field.Key() // while the field has no name
	field.Member = r.member(param, key, keys)
	field.Name = strings.TrimSuffix(key, suffix)
	if field.Name == "" || field.Key() != key {
		r.fail(param, "the %s field %q must be a name followed by %q", field.Type.Kind, key, suffix)
	}
	return field
}

func (r *reader) operations(resourceType *element) []*describe.Operation {
	var operations []*describe.Operation
	taken := names{}
	for _, m := range resourceType.all("method") {
		request := m.first("request")
		params := append(request.all("param"), request.first("representation").all("param")...)
		at := slices.IndexFunc(params, func(p *element) bool { return p.attr("name") == operationParam })
		switch verb := m.attr("name"); {
		case m.is(own + "search"):
		case verb == http.MethodDelete:
			operations = append(operations, r.operation(m, r.member(m, "", taken), describe.Destructor))
		case at >= 0 && (verb == http.MethodGet || verb == http.MethodPost):
			op := r.operation(m, r.member(m, params[at].attr("fixed"), taken), operationKind(m))
			op.Params = r.params(slices.Delete(params, at, at+1))
			op.Result = r.result(m, op.Kind)
			operations = append(operations, op)
		}
	}
	return operations
}

func operationKind(m *element) describe.OperationKind {
	switch {
	case m.attr("name") == http.MethodGet:
		return describe.Read
	case m.first("response").first("param").attr("name") == "Location":
		return describe.Factory
	default:
		return describe.Write
	}
}

func (r *reader) operation(m *element, member describe.Member, kind describe.OperationKind) *describe.Operation {
	op := &describe.Operation{Member: member, Kind: kind, Allowed: m.attr(own + "allowed"), CacheFor: r.integer(m, own+"cacheFor")}
	if op.Background = m.is(own + "background"); m.first(own+"jobResult") != nil {
		op.JobResult = r.innerType(m.first(own + "jobResult"))
	}
	for _, scope := range m.all(own + "scope") {
		op.Scopes = append(op.Scopes, scope.attr("name"))
	}
	for _, failure := range m.all(own + "failure") {
		op.Errors = append(op.Errors, describe.Failure{Status: r.integer(failure, "status"), Doc: failure.content()})
	}
	return op
}

func (r *reader) params(elements []*element) []*describe.Param {
	var params []*describe.Param
	taken := names{operationParam: true}
	for _, e := range elements {
		params = append(params, &describe.Param{
			Member: r.member(e, e.attr("name"), taken), Type: r.paramType(e, false),
			Required: e.is("required"), Default: e.attr(own + "default"),
		})
	}
	return params
}

// integer reads an attribute that is 0 when absent.
func (r *reader) integer(e *element, name string) int {
	text := e.attr(name)
	n, err := strconv.Atoi(text)
	if err != nil && text != "" {
		r.fail(e, "%s must be a whole number, not %q", name, text)
	}
	return n
}
