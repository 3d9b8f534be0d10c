package apidoc

import (
	"encoding/json"
	"net/http"
	"regexp"
	"strconv"
	"strings"

	"github.com/invopop/jsonschema"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// The parts of an OpenAPI 3.1 document that are used.
type (
	openAPI struct {
		OpenAPI    string                       `json:"openapi"`
		Info       map[string]string            `json:"info"`
		Servers    []map[string]string          `json:"servers"`
		Security   []map[string][]string        `json:"security"`
		Tags       []tag                        `json:"tags"`
		Paths      map[string]map[string]*route `json:"paths"`
		Components components                   `json:"components"`
	}
	tag struct {
		Name        string `json:"name"`
		Description string `json:"description,omitempty"`
	}
	components struct {
		Schemas         jsonschema.Definitions    `json:"schemas"`
		SecuritySchemes map[string]securityScheme `json:"securitySchemes"`
	}
	route struct {
		ID          string              `json:"operationId"`
		Tags        []string            `json:"tags"`
		Summary     string              `json:"summary,omitempty"`
		Description string              `json:"description,omitempty"`
		Parameters  []parameter         `json:"parameters,omitempty"`
		Body        *payload            `json:"requestBody,omitempty"`
		Responses   map[string]*payload `json:"responses"`
	}
	parameter struct {
		Name        string             `json:"name,omitempty"`
		In          string             `json:"in,omitempty"`
		Description string             `json:"description,omitempty"`
		Required    bool               `json:"required,omitempty"`
		Explode     *bool              `json:"explode,omitempty"`
		Schema      *jsonschema.Schema `json:"schema,omitempty"`
		Content     map[string]media   `json:"content,omitempty"`
	}
	// payload is a request's body or a response.
	payload struct {
		Description string               `json:"description,omitempty"`
		Required    bool                 `json:"required,omitempty"`
		Headers     map[string]parameter `json:"headers,omitempty"`
		Content     map[string]media     `json:"content,omitempty"`
	}
	media struct {
		Schema *jsonschema.Schema `json:"schema,omitempty"`
	}
)

const problemSchema = "problem-details"

// OpenAPI returns a version as OpenAPI 3.1, for a service at a base URL. That format
// cannot tell operations apart by ws.op, so each is given at its "+op" address.
func OpenAPI(version *describe.Version, baseURL string) ([]byte, error) {
	w := openAPIWriter{schemas{version, "#/components/schemas/"}, &openAPI{
		OpenAPI: "3.1.0", Info: map[string]string{"title": version.Title, "version": version.Name, "description": version.Doc},
		Servers:  []map[string]string{{"url": baseURL + "/" + version.Name}},
		Security: []map[string][]string{{"bearer": {}}, {"oauth1": {}}, {"oauth2": {}}, {}},
		Tags:     []tag{}, Paths: map[string]map[string]*route{},
	}}
	w.Components = components{w.definitions(), securitySchemes(version, baseURL)}
	w.Components.Schemas[problemSchema], w.Components.Schemas[groupsSchema], w.Components.Schemas[rightsSchema] = problem(), groups(), rights()
	for _, collection := range version.Collections {
		w.Tags = append(w.Tags, tag{collection.Name, collection.Doc})
		w.addList("/"+collection.Name, collection.Name, "list", collection.Doc, collection.Of, access{})
		w.addOperations("/"+collection.Name, collection.Name, collection.Operations, false)
		w.addPlainPost("/"+collection.Name, collection.Name, "create", operationNamed(collection.Operations, collection.CreatedBy), false)
	}
	for _, entry := range version.Entries {
		w.addEntry(entry)
	}
	for _, alias := range version.Aliases {
		r := w.add(http.MethodGet, alias.Path, alias.Of, "find-"+alias.Name, alias.Doc, nil)
		r.Responses["303"] = withLocation("The entry is at Location.")
	}
	w.addAtomic()
	w.addFeed()
	return marshal(w.openAPI)
}

type openAPIWriter struct {
	schemas
	*openAPI
}

var pathVariable = regexp.MustCompile(`\{([^}]+)\}`)

func (w openAPIWriter) add(method, path, owner, name, doc string, failures []describe.Failure) *route {
	r := &route{ID: owner + "-" + name, Tags: []string{owner}, Summary: summary(doc), Description: doc, Responses: map[string]*payload{}}
	for _, match := range pathVariable.FindAllStringSubmatch(path, -1) {
		r.Parameters = append(r.Parameters, parameter{Name: match[1], In: "path", Required: true, Schema: &jsonschema.Schema{Type: "string"}})
	}
	// Plain text is left out: beside it, a generated client's errors would have no fields.
	refusal := map[string]media{"application/problem+json": {w.ref(problemSchema)}}
	r.Responses["default"] = &payload{Description: "Another refusal or failure. Any error is plain text unless Accept names application/problem+json.", Content: refusal}
	for _, failure := range failures {
		r.Responses[strconv.Itoa(failure.Status)] = &payload{Description: failure.Doc, Content: refusal}
		if failure.Status == http.StatusPreconditionFailed {
			r.Parameters = append(r.Parameters, parameter{Name: "If-Match", In: "header", Description: "The ETag that you last saw.", Schema: &jsonschema.Schema{Type: "string"}})
		}
	}
	if w.Paths[path] == nil {
		w.Paths[path] = map[string]*route{}
	}
	w.Paths[path][strings.ToLower(method)] = r
	return r
}

func (r *route) takeIdempotencyKey() {
	r.Parameters = append(r.Parameters, parameter{
		Name: "Idempotency-Key", In: "header", Schema: &jsonschema.Schema{Type: "string", MaxLength: new(uint64(255))},
		Description: "Makes the request safe to repeat: for 24 hours, a repeat gets the first answer.",
	})
	r.Responses["422"] = &payload{Description: "The Idempotency-Key was used for another request.", Content: r.Responses["default"].Content}
}

func asJSON(doc string, schema *jsonschema.Schema) *payload {
	return &payload{Description: doc, Content: map[string]media{"application/json": {schema}}}
}

func withLocation(doc string) *payload {
	return &payload{Description: doc, Headers: map[string]parameter{"Location": {Required: true, Schema: address("")}}}
}

func (w openAPIWriter) addList(path, owner, name, doc, of string, needs access) {
	needs.hasInput = true
	r := w.add(http.MethodGet, path, owner, name, doc, needs.failures())
	r.Parameters = append(r.Parameters, batchParameters(w.version, of, showsTotal, showsRights)...)
	r.Responses["200"] = asJSON("A page of entries.", w.ref(of+batchSuffix))
}

func (w openAPIWriter) addEntry(entry *describe.Entry) {
	w.Tags = append(w.Tags, tag{entry.Name, entry.Doc})
	fields, operations := ownMembers(w.version, entry)
	if entry.Base == "" { // subtypes share its path
		r := w.add(http.MethodGet, entry.Path, entry.Name, "get", "Get a "+entry.Name+".", access{hasInput: true, onEntry: true}.failures())
		r.Parameters = append(append(r.Parameters, shapeParameters(w.version, entry.Name)...), showParameter(showsRights))
		r.Responses["200"] = asJSON("The entry.", w.anyEntry(entry.Name))
		w.addPatch(entry)
	}
	for _, field := range fields {
		switch path, reading := entry.Path+"/"+field.Name, (access{who: field.VisibleTo, onEntry: true}); field.Type.Kind {
		case describe.Batch:
			w.addList(path, entry.Name, "list-"+field.Name, field.Doc, field.Type.Of, reading)
			w.addPlainPost(path, entry.Name, "create-"+field.Name, operationNamed(entry.Operations, field.CreatedBy), true)
		case describe.File:
			w.add(http.MethodGet, path, entry.Name, "get-"+field.Name, field.Doc, reading.failures()).
				Responses["200"] = &payload{Description: "The file.", Content: map[string]media{"*/*": {}}}
			w.addFileWrites(path, entry, field)
		}
	}
	w.addOperations(entry.Path, entry.Name, operations, true)
}

func (w openAPIWriter) addPatch(base *describe.Entry) {
	var bodies []*jsonschema.Schema
	needs := access{hasInput: true, onEntry: true, writes: true}
	for _, entry := range family(w.version, base.Name) {
		if fields := patchable(entry); len(fields) > 0 {
			bodies, needs.who = append(bodies, w.ref(entry.Name+patchSuffix)), editorsOf(entry, fields[0])
		}
	}
	if bodies == nil {
		return
	}
	r := w.add(http.MethodPatch, base.Path, base.Name, "update", "Change some fields of a "+base.Name+".", needs.failures())
	r.Parameters = append(r.Parameters, shapeParameters(w.version, base.Name)...)
	r.Body = asJSON("", anyOf(bodies...))
	r.Body.Required = true
	r.Responses["209"], r.Responses["301"] = asJSON("The changed entry.", w.anyEntry(base.Name)), withLocation("It was changed, and has moved.")
	r.Responses["2XX"] = r.Responses["209"] // for the tools that do not know 209 as a success
}

func (w openAPIWriter) addFileWrites(path string, entry *describe.Entry, field *describe.Field) {
	if !field.Writable {
		return
	}
	failures := access{hasInput: true, who: editorsOf(entry, field), onEntry: true, writes: true}.failures()
	put := w.add(http.MethodPut, path, entry.Name, "put-"+field.Name, "Replace the "+field.Name+".", failures)
	put.Body = &payload{Required: true, Content: map[string]media{"*/*": {}}}
	put.Responses["200"] = asJSON("Done.", w.result(nil))
	w.add(http.MethodDelete, path, entry.Name, "delete-"+field.Name, "Remove the "+field.Name+".", failures).Responses["200"] = put.Responses["200"]
}

func (w openAPIWriter) addOperations(path, owner string, operations []*describe.Operation, onEntry bool) {
	for _, op := range operations {
		r := w.add(methodOf(op), strings.TrimSuffix(path+"/+op/"+op.Name, "/+op/"), owner, op.Name, op.Doc, accessOf(op, onEntry).failures(op.Errors...))
		r.ID = operationID(owner, op)
		r.Description = docOf(op)
		switch op.Kind {
		case describe.Read:
			r.Parameters = append(r.Parameters, queryParameters(op)...)
		case describe.Write, describe.Factory:
			if r.Body = requestBody(op); !op.NoTransaction {
				r.takeIdempotencyKey()
			}
			if op.Background {
				w.answerWithJob(r, howToFollow(op))
				continue
			} else if !op.NoTransaction {
				w.offerJob(r)
			}
		}
		if op.Kind == describe.Factory {
			r.Responses["201"] = withLocation("The " + op.Result.Of + " is at Location.")
			continue
		}
		switch {
		case op.Result == nil:
		case op.Result.Kind == describe.Batch && op.Kind == describe.Read:
			r.Parameters = append(r.Parameters, batchParameters(w.version, op.Result.Of, showsTotal)...)
		case op.Result.Kind == describe.Batch || op.Result.Kind == describe.Link:
			r.Parameters = append(r.Parameters, shapeParameters(w.version, op.Result.Of)...)
		}
		if r.Responses["200"] = asJSON("The result.", w.result(op.Result)); op.Kind == describe.Write && onEntry {
			r.Responses["301"] = withLocation("It was done, and the entry has moved.")
		}
	}
}

// addPlainPost adds a POST to a collection, if a factory serves one.
func (w openAPIWriter) addPlainPost(path, owner, name string, op *describe.Operation, onEntry bool) {
	if op == nil {
		return
	}
	r := w.add(http.MethodPost, path, owner, name, docOf(op), accessOf(op, onEntry).failures(op.Errors...))
	r.Body, r.Parameters = requestBody(op), append(r.Parameters, shapeParameters(w.version, op.Result.Of)...)
	if !op.NoTransaction {
		r.takeIdempotencyKey()
		w.offerJob(r)
	}
	r.Responses["201"] = withLocation("The new " + op.Result.Of + ".")
	r.Responses["201"].Content = asJSON("", w.anyEntry(op.Result.Of)).Content
}

func docOf(op *describe.Operation) string {
	if op.Allowed == "" {
		return op.Doc
	}
	return strings.TrimSpace(op.Doc + "\n\nWho may call it: " + op.Allowed + ".")
}

func paramSchema(param *describe.Param) *jsonschema.Schema {
	schema := inputSchema(param.Type)
	if schema.Examples = examples(param.Type, param.Example); param.Default != "" {
		schema.Default = json.RawMessage(param.Default)
	}
	return schema
}

func queryParameters(op *describe.Operation) []parameter {
	var parameters []parameter
	for _, param := range op.Params {
		plain, t := *param, *param.Type
		t.Nullable, plain.Type = false, &t // in a query, null is as good as left out
		p := parameter{Name: param.Name, In: "query", Description: param.Doc, Required: param.Required, Schema: paramSchema(&plain)}
		if t.Kind == describe.Map || t.Kind == describe.Object || t.Kind == describe.Any || t.Elem != nil && t.Elem.Kind == describe.Object {
			p.Schema, p.Content = nil, map[string]media{"application/json": {p.Schema}}
		}
		parameters = append(parameters, p)
	}
	return parameters
}

func requestBody(op *describe.Operation) *payload {
	if len(op.Params) == 0 {
		return nil
	}
	arguments := newObject("")
	for _, param := range op.Params {
		schema := paramSchema(param)
		if schema.Description = param.Doc; param.Required {
			require(arguments, param.Name, schema)
		} else {
			arguments.Properties.Set(param.Name, schema)
		}
	}
	mediaType := "application/json"
	if takesFile(op) {
		mediaType = "multipart/form-data"
	}
	return &payload{Required: len(arguments.Required) > 0, Content: map[string]media{mediaType: {arguments}}}
}

func problem() *jsonschema.Schema {
	fault := newObject("")
	require(fault, "name", textSchema("The field or argument."))
	require(fault, "reason", textSchema("What is wrong with it."))
	object := newObject("An error as RFC 9457 has it. Ask for it with Accept: application/problem+json.")
	require(object, "type", textSchema("Always about:blank."))
	require(object, "title", textSchema("The status in words."))
	require(object, "status", &jsonschema.Schema{Type: "integer"})
	require(object, "code", textSchema("A stable name for the kind of error, such as invalid_input or not_found."))
	require(object, "detail", textSchema("What went wrong."))
	object.Properties.Set("errors", &jsonschema.Schema{Type: "array", Items: fault})
	object.Properties.Set("step", &jsonschema.Schema{Type: "integer", Description: "The step of +atomic that failed, from 1."})
	return object
}
