package wadl

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// Write writes the WADL of one version of a service. rootURL is that version's
// root, with its final slash. The same arguments always give the same bytes.
//
// It fails, and writes nothing, if two parts of the version would have one id,
// as a collection and an entry type with the same name would.
func Write(w io.Writer, v *describe.Version, rootURL string) error {
	application := applicationElement(v, rootURL)
	ids := map[string]bool{}
	for _, child := range application.children {
		id := child.attr("id")
		if id != "" && ids[id] {
			return fmt.Errorf("wadl: two parts of version %q would have the id %q; rename one", v.Name, id)
		}
		ids[id] = true
	}
	out := bytes.NewBufferString(xml.Header)
	application.render(out, 0)
	if _, err := out.WriteTo(w); err != nil {
		return fmt.Errorf("wadl: %w", err)
	}
	return nil
}

func applicationElement(v *describe.Version, rootURL string) *element {
	application := tag("application", "xmlns", wadlNamespace, "xmlns:xsd", schemaNamespace,
		"xmlns:gantry", ownNamespace, own+"version", v.Name).flag(own+"totalSizeLink", v.TotalSizeLink).
		flag(own+"largeTotalLink", v.LargeTotalLink).set(own+"job", v.Job)
	application.add(
		tag("doc").set("title", v.Title).say(v.Doc),
		tag("resources", "base", rootURL).add(tag("resource", "path", "", "type", "#"+rootID)),
		tag("resource_type", "id", rootID).add(
			docElement("The root of the web service."),
			getMethod(rootID, reference(rootJSONID), tag("representation", "mediaType", wadlMedia))),
		rootRepresentation(v),
	)
	for _, collection := range v.Collections {
		resourceType := withMember(tag("resource_type", "id", collection.Name).set(own+"createdBy", collection.CreatedBy), collection.Member)
		resourceType.add(getMethod(collection.Name, reference(collection.Of+pageSuffix)), searchMethod(v, collection.Name, collection.Of))
		application.add(resourceType.add(operationMethods(collection.Name, collection.Operations)...))
	}
	for _, entry := range v.Entries {
		application.add(entryType(entry), fullRepresentation(entry), diffRepresentation(entry),
			tag("resource_type", "id", entry.Name+scopedSuffix).add(getMethod(entry.Name+scopedSuffix, reference(entry.Name+pageSuffix)),
				searchMethod(v, entry.Name+scopedSuffix, entry.Name)),
			pageRepresentation(entry.Name))
	}
	return application.add(hostedFileType(),
		tag("resource_type", "id", scalarID).add(getMethod(scalarID, tag("representation", "mediaType", jsonMedia))))
}

func rootRepresentation(v *describe.Version) *element {
	root := jsonRepresentation(rootJSONID)
	for _, collection := range v.Collections {
		root.add(keyParam(collection.Name + collectionLinkSuffix).add(link(collection.Name)))
	}
	for _, alias := range v.Aliases {
		root.add(withMember(keyParam(alias.Name+linkSuffix).set(own+"path", alias.Path), alias.Member).add(link(alias.Of)))
	}
	return root.add(typeLinkParam())
}

// entryType lists the methods in the order that clients rely on: the plain GET
// first, and the named operations last.
func entryType(entry *describe.Entry) *element {
	name := entry.Name
	resourceType := tag("resource_type", "id", name).set(own+"path", entry.Path).set(own+"base", entry.Base).
		set(own+"visibleTo", entry.VisibleTo).set(own+"editableBy", entry.EditableBy).flag(own+"searchable", entry.Searchable).flag(own+"logged", entry.Logged)
	return withMember(resourceType, entry.Member).add(
		getMethod(name, reference(name+fullSuffix)),
		method(http.MethodPut, name+"-put").add(tag("request").add(reference(name+fullSuffix))),
		method(http.MethodPatch, name+"-patch").add(tag("request").add(reference(name+diffSuffix))),
	).add(operationMethods(name, entry.Operations)...)
}

func fullRepresentation(entry *describe.Entry) *element {
	full := jsonRepresentation(entry.Name + fullSuffix)
	full.add(keyParam("self_link").add(docElement("The URL of this entry."), link(entry.Name)))
	if entry.WebLink {
		full.add(keyParam("web_link").add(docElement("The URL of this entry's page for people."), tag("link")))
	}
	full.add(typeLinkParam(), keyParam("http_etag").add(docElement("The entry's ETag, for If-Match.")))
	for _, field := range entry.Fields {
		param := keyParam(field.Key()).set("required", strconv.FormatBool(!field.Type.Nullable)).
			set(own+"visibleTo", field.VisibleTo).set(own+"editableBy", field.EditableBy)
		param.flag(own+"sortable", field.Sortable).flag(own+"filterable", field.Filterable).flag(own+"searchable", field.Searchable)
		param.flag(own+"expandable", field.Expandable).set(own+"createdBy", field.CreatedBy)
		// A hosted file is written at its own URL, so the diff cannot list it.
		param.flag(own+"writable", field.Writable && field.Type.Kind == describe.File)
		full.add(withPlainType(withMember(param, field.Member), field.Type, true).add(typeElement(field.Type)))
	}
	return full
}

func diffRepresentation(entry *describe.Entry) *element {
	diff := jsonRepresentation(entry.Name + diffSuffix)
	for _, field := range entry.Fields {
		if field.Writable && field.Type.Kind != describe.File {
			diff.add(withPlainType(keyParam(field.Key()).set("required", "false"), field.Type, true))
		}
	}
	return diff
}

func pageRepresentation(name string) *element {
	return jsonRepresentation(name+pageSuffix).add(
		typeLinkParam(),
		keyParam("total_size"),
		keyParam("total_size_link").add(link(scalarID)),
		keyParam("start").set("required", "true"),
		keyParam("next_collection_link").add(link(name+scopedSuffix)),
		keyParam("prev_collection_link").add(link(name+scopedSuffix)),
		keyParam("entries").set("required", "true"),
		tag("param", "style", "plain", "name", "entry_links", "path", "$['entries'][*]['self_link']").add(link(name)),
	)
}

func hostedFileType() *element {
	return tag("resource_type", "id", hostedFileID).add(
		getMethod(hostedFileID, tag("representation", "mediaType", "*/*")),
		method(http.MethodPut, hostedFileID+"-put"),
		method(http.MethodDelete, hostedFileID+"-delete"),
	)
}

// operationMethods puts a destructor first: after a named operation, the
// Python client would list that operation twice.
func operationMethods(owner string, operations []*describe.Operation) []*element {
	var methods []*element
	for _, op := range operations {
		if op.Kind == describe.Destructor {
			methods = slices.Insert(methods, 0, withOperation(method(http.MethodDelete, owner+"-delete"), op))
		} else {
			methods = append(methods, namedMethod(owner, op))
		}
	}
	return methods
}

func namedMethod(owner string, op *describe.Operation) *element {
	params := []*element{tag("param", "style", "query", "name", operationParam, "required", "true", "fixed", op.Name)}
	media := formMedia
	for _, p := range op.Params {
		param := tag("param", "style", "query", "name", p.Name, "required", strconv.FormatBool(p.Required)).set(own+"default", p.Default)
		params = append(params, withPlainType(withMember(param, p.Member), p.Type, false).add(typeElement(p.Type)))
		if p.Type.Kind == describe.File {
			media = multipartMedia
		}
	}
	verb := http.MethodGet
	if op.Kind != describe.Read {
		verb, params = http.MethodPost, []*element{tag("representation", "mediaType", media).add(params...)}
	}
	return withOperation(method(verb, owner+"-"+op.Name), op).add(tag("request").add(params...), response(op))
}

func withOperation(e *element, op *describe.Operation) *element {
	withMember(e, op.Member).set(own+"allowed", op.Allowed).flag(own+"background", op.Background)
	if op.JobResult != nil {
		e.add(tag(own + "jobResult").add(typeElement(op.JobResult)))
	}
	if op.CacheFor != 0 {
		e.set(own+"cacheFor", strconv.Itoa(op.CacheFor))
	}
	for _, scope := range op.Scopes {
		e.add(tag(own+"scope", "name", scope))
	}
	for _, failure := range op.Errors {
		e.add(tag(own+"failure", "status", strconv.Itoa(failure.Status)).say(failure.Doc))
	}
	return e
}

// response declares a representation only for entries and batches: the Python
// client takes any other JSON that has one for an entry.
func response(op *describe.Operation) *element {
	if op.Result == nil {
		return nil
	}
	e := tag("response")
	switch {
	case op.Kind == describe.Factory:
		e.add(tag("param", "style", "header", "name", "Location").add(link(op.Result.Of)))
	case op.Result.Kind == describe.Link:
		e.add(reference(op.Result.Of + fullSuffix))
	case op.Result.Kind == describe.Batch:
		e.add(reference(op.Result.Of + pageSuffix))
	}
	return e.add(typeElement(op.Result))
}

func withMember(e *element, m describe.Member) *element {
	return e.set(own+"since", m.Since).set(own+"formerly", m.Formerly).add(docElement(m.Doc))
}

func docElement(text string) *element {
	if text == "" {
		return nil
	}
	return tag("doc").say(text)
}

func method(verb, id string) *element { return tag("method", "name", verb, "id", id) }

func getMethod(owner string, representations ...*element) *element {
	return method(http.MethodGet, owner+"-get").add(tag("response").add(representations...))
}

func jsonRepresentation(id string) *element {
	return tag("representation", "id", id, "mediaType", jsonMedia)
}

func reference(id string) *element { return tag("representation", "href", "#"+id) }

func link(id string) *element { return tag("link", "resource_type", "#"+id) }

func keyParam(key string) *element {
	return tag("param", "style", "plain", "name", key, "path", "$['"+key+"']")
}

func typeLinkParam() *element { return keyParam("resource_type_link").add(tag("link")) }
