package apidoc

import (
	"cmp"
	"net/http"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// page is the data of a version's page.
type page struct {
	*describe.Version
	API      *describe.API
	BaseURL  string
	Live     bool
	Previous string // the version before, if any
	Changes  []change
	Diagram  diagram
	Sections []*section
}

// section is about a collection or an entry type.
type section struct {
	describe.Member
	IsEntry   bool
	Path      string
	Of, Base  string
	Subtypes  []string
	VisibleTo string
	Variable  string // that examples keep an entry's URL in
	Aliases   []*describe.Alias
	Fields    []row
	Sample    string
	Endpoints []*endpoint
}

// endpoint is one request that can be made.
type endpoint struct {
	describe.Member
	ID, Method, Path string
	Who              string
	Scopes           []string
	CacheFor         int
	Params           []row
	Usables          []usable
	Answer           string
	Result           *typeView
	Failures         []describe.Failure
	Examples         []example
	Form             *form
}

func (s *Site) page(version *describe.Version, baseURL string, live bool) ([]byte, error) {
	p := &page{Version: version, API: s.api, BaseURL: baseURL, Live: live, Diagram: drawDiagram(version)}
	if at := slices.Index(s.api.Versions, version); at > 0 {
		p.Previous, p.Changes = s.api.Versions[at-1].Name, changesBetween(s.api.Versions[at-1], version)
	}
	// Each collection is followed by its entry type, and that by the types under its path.
	placed := map[*describe.Entry]bool{}
	place := func(path string) {
		for _, entry := range version.Entries {
			if !placed[entry] && p.belongsUnder(entry, path) {
				placed[entry], p.Sections = true, append(p.Sections, p.entrySection(entry))
			}
		}
	}
	for _, collection := range version.Collections {
		p.Sections = append(p.Sections, p.collectionSection(collection))
		place(version.Entry(collection.Of).Path)
	}
	place("")
	return s.render("version.html", p)
}

// belongsUnder reports whether an entry type goes with the collection whose entries are
// at a path, and not with one nearer to it. Every type belongs under "".
func (p *page) belongsUnder(entry *describe.Entry, path string) bool {
	shape := func(path string) string { return pathVariable.ReplaceAllString(path, "*") + "/" }
	nearest := ""
	for _, collection := range p.Collections {
		if other := shape(p.Entry(collection.Of).Path); strings.HasPrefix(shape(entry.Path), other) && len(other) > len(nearest) {
			nearest = other
		}
	}
	return path == "" || nearest == shape(path)
}

// Root is the version's URL, with no final slash.
func (p *page) Root() string { return p.BaseURL + "/" + p.Name }

// Setup is what the examples take for granted.
func (p *page) Setup() []example { return setupExamples(p.BaseURL, p.Name) }

func (p *page) collectionSection(collection *describe.Collection) *section {
	s := &section{Member: collection.Member, Path: "/" + collection.Name, Of: collection.Of}
	on := subject{collection: collection.Name, needsToken: p.Entry(collection.Of).VisibleTo != ""}
	p.addList(s, on, describe.Member{Name: "list", Doc: "List the " + collection.Name + "."}, "", collection.Of, "")
	p.addOperations(s, on, collection.Operations, map[string]string{collection.CreatedBy: s.Path})
	return s
}

func (p *page) entrySection(entry *describe.Entry) *section {
	s := &section{
		Member: entry.Member, IsEntry: true, Path: entry.Path, Base: entry.Base, VisibleTo: entry.VisibleTo,
		Variable: variableFor(entry.Name), Sample: p.sampleEntry(entry),
		Aliases: slices.DeleteFunc(slices.Clone(p.Aliases), func(a *describe.Alias) bool { return a.Of != entry.Name }),
	}
	for _, sub := range family(p.Version, entry.Name)[1:] {
		s.Subtypes = append(s.Subtypes, sub.Name)
	}
	on := subject{entry: entry.Name, needsToken: entry.VisibleTo != ""}
	fields, operations := ownMembers(p.Version, entry)
	for _, field := range fields {
		s.Fields = append(s.Fields, fieldRow(entry, field))
	}
	if entry.Base == "" {
		p.add(s, &endpoint{
			Member: describe.Member{Name: "get", Doc: "Get a " + entry.Name + ". Its ETag works with If-None-Match."},
			Answer: "200 with the entry.", Failures: access{onEntry: true}.failures(),
		}, request{subject: on, method: http.MethodGet}, p.shapeInputs(entry.Name))
	}
	if slices.ContainsFunc(patchable(entry), func(f *describe.Field) bool { return slices.Contains(fields, f) }) {
		p.addUpdate(s, on, entry)
	}
	posted := map[string]string{}
	for _, field := range fields {
		switch field.Type.Kind {
		case describe.Batch:
			posted[field.CreatedBy] = s.Path + "/" + field.Name
			p.addList(s, on, field.Member, field.Name, field.Type.Of, field.VisibleTo)
		case describe.File:
			p.addFile(s, on, entry, field)
		}
	}
	p.addOperations(s, on, operations, posted)
	return s
}

// add finishes an endpoint from the request that is its example.
func (p *page) add(s *section, e *endpoint, r request, inputs []input) {
	r.needsToken = r.needsToken || e.Who != ""
	e.ID, e.Method, e.Path, e.Examples = cmp.Or(e.ID, s.Name+"-"+e.Name), r.method, s.Path+r.suffix(), r.examples()
	if r.operation != "" {
		e.Path += "?ws.op=" + r.operation
	}
	if r.lists != "" && r.method == http.MethodGet {
		e.Usables = p.usables(r.lists)
	}
	if p.Live {
		e.Form = p.newForm(r, inputs)
	}
	s.Endpoints = append(s.Endpoints, e)
}

func (p *page) addList(s *section, on subject, member describe.Member, field, of, who string) {
	p.add(s, &endpoint{
		ID: strings.TrimSuffix(s.Name+"-list-"+field, "-"), Member: member, Who: who,
		Answer: "200 with a", Result: viewType(&describe.Type{Kind: describe.Batch, Of: of}),
		Failures: access{hasInput: true, who: who, onEntry: s.IsEntry}.failures(),
	}, request{subject: on, method: http.MethodGet, field: field, lists: of}, p.batchInputs(of))
}

func (p *page) addUpdate(s *section, on subject, entry *describe.Entry) {
	fields := patchable(entry)
	var inputs []input
	for _, field := range fields {
		key, t := asPatched(field)
		inputs = append(inputs, p.newInput(key, t, false, ""))
	}
	// The example changes what is least likely to move the entry or need more rights.
	shown := slices.MinFunc(fields, func(a, b *describe.Field) int { return awkwardness(entry, a) - awkwardness(entry, b) })
	who := editorsOf(entry, shown)
	_, sent := asPatched(shown)
	p.add(s, &endpoint{
		Member: describe.Member{Name: "update", Doc: "Change the writable fields that you name: all of them, or none. Send If-Match to be sure that nobody else has meanwhile."},
		Who:    who, Answer: "209 with the changed entry, or 301 if its URL changed.",
		Failures: access{hasInput: true, who: who, onEntry: true, writes: true}.failures(),
	}, request{subject: on, method: http.MethodPatch, arguments: []argument{newArgument(shown.Name, sent, shown.Example)}}, inputs)
}

func awkwardness(entry *describe.Entry, field *describe.Field) (score int) {
	for _, awkward := range []bool{field.Example == "", field.Type.Kind != describe.Text, field.Type.Kind == describe.Batch, field.EditableBy != "", strings.Contains(entry.Path, "{"+field.Name+"}")} {
		if awkward {
			score++
		}
	}
	return score
}

func (p *page) addFile(s *section, on subject, entry *describe.Entry, field *describe.Field) {
	file := []argument{newArgument(field.Name, field.Type, field.Example)}
	add := func(verb, method, doc, answer string, needs access, inputs ...input) {
		member := field.Member
		member.Name, member.Doc = verb+" "+field.Name, doc
		p.add(s, &endpoint{ID: s.Name + "-" + verb + "-" + field.Name, Member: member, Who: needs.who, Answer: answer, Failures: needs.failures()},
			request{subject: on, method: method, field: field.Name, arguments: file}, inputs)
	}
	writing := access{hasInput: true, who: editorsOf(entry, field), onEntry: true, writes: true}
	if field.Writable {
		add("put", http.MethodPut, "Replace the file with the body. Content-Disposition can give its name.", "200 with null.", writing, p.newInput(field.Name, field.Type, true, ""))
	}
	add("get", http.MethodGet, field.Doc, "200 with the file, or the part that Range asks for; 404 if there is none.", access{who: field.VisibleTo, onEntry: true})
	if writing.hasInput = false; field.Writable {
		add("delete", http.MethodDelete, "Remove the file.", "200 with null.", writing)
	}
}

// addOperations is told, by their names, where factories serve a plain POST.
func (p *page) addOperations(s *section, on subject, operations []*describe.Operation, posted map[string]string) {
	for _, op := range operations {
		e := &endpoint{
			ID: operationID(s.Name, op), Member: op.Member, Who: op.Allowed, Scopes: op.Scopes, CacheFor: op.CacheFor,
			Answer: "200 with null.", Failures: accessOf(op, s.IsEntry).failures(op.Errors...),
		}
		r := request{subject: on, method: methodOf(op), operation: op.Name}
		e.Name = cmp.Or(e.Name, "delete")
		if op.Result != nil {
			e.Answer, e.Result, r.hasResult = "200 with", viewType(op.Result), true
			if op.Result.Kind == describe.Link {
				e.Result.Prefix = ""
			}
			if op.Kind == describe.Factory {
				e.Answer = "201 with the Location of the"
			}
			if op.Background {
				e.Answer, e.Doc = "202 with", strings.TrimSpace(e.Doc+"\n\n"+howToFollow(op))
			}
			if path := posted[op.Name]; path != "" {
				e.Doc = strings.TrimSpace(e.Doc + "\n\nYou can also POST the arguments as JSON to " + path + ", with no ws.op. The answer then holds the entry.")
			}
		}
		var inputs []input
		for _, param := range op.Params {
			e.Params, inputs = append(e.Params, paramRow(e.ID, param)), append(inputs, p.newInput(param.Name, param.Type, param.Required, param.Example))
			if param.Required || param.Example != "" {
				r.arguments = append(r.arguments, newArgument(param.Name, param.Type, param.Example))
			}
		}
		if op.Result != nil && op.Result.Kind == describe.Batch {
			e.Answer, r.lists = "200 with a", op.Result.Of
		}
		p.add(s, e, r, inputs)
	}
}
