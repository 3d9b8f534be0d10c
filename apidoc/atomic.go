package apidoc

import (
	"net/http"

	"github.com/invopop/jsonschema"

	"github.com/gantry-ws/gantry/lazr/describe"
)

func textSchema(doc string) *jsonschema.Schema {
	return &jsonschema.Schema{Type: "string", Description: doc}
}

func (w openAPIWriter) addAtomic() {
	step := newObject("One write, which is authorized as if it were sent alone.")
	step.Properties.Set("name", textSchema("Lets a later step's path or link be $NAME, for the entry that this one makes or changes."))
	require(step, "method", &jsonschema.Schema{Type: "string", Enum: []any{http.MethodPost, http.MethodPatch, http.MethodPut, http.MethodDelete}})
	require(step, "path", textSchema("A path from the root or a URL of this version. It may start with $NAME."))
	step.Properties.Set("if_match", textSchema("The ETag that you last saw."))
	step.Properties.Set("if_none_match", textSchema("With *, a hosted file is put only if there is none."))
	step.Properties.Set("content_type", &jsonschema.Schema{Type: "string", Description: "The body's type.", Enum: []any{"application/json", "application/merge-patch+json"}})
	step.Properties.Set("body", &jsonschema.Schema{Description: "The JSON that it would have."})
	step.Properties.Set("files", &jsonschema.Schema{Type: "object", Description: "By argument, the names of the form's parts.", AdditionalProperties: textSchema("")})
	steps, body, form := &jsonschema.Schema{Type: "array", Items: step, MinItems: new(uint64(1))}, newObject(""), newObject("")
	require(body, "steps", steps)
	// In a form, an array would mean a part for each item.
	require(form, "steps", &jsonschema.Schema{Type: "string", Description: "The list, as JSON.", ContentMediaType: "application/json", ContentSchema: steps})
	form.AdditionalProperties = inputSchema(&describe.Type{Kind: describe.File})

	result := newObject("What a step would have been answered.")
	result.Properties.Set("name", textSchema("The step's name."))
	require(result, "status", &jsonschema.Schema{Type: "integer"})
	result.Properties.Set("location", address("The entry that was made or has moved."))
	require(result, "body", &jsonschema.Schema{Title: "Any JSON"})
	results := newObject("")
	require(results, "steps", &jsonschema.Schema{Type: "array", Items: result})

	w.Tags = append(w.Tags, tag{"service-root", "The service as a whole."})
	r := w.add(http.MethodPost, "/+atomic", "service-root", "atomic",
		"Make several writes in one transaction: all of them, or none.\n\nAn error has the status of the step that failed, and names that step.",
		[]describe.Failure{{Status: http.StatusBadRequest, Doc: "A step is not valid."}})
	r.Body = &payload{Required: true, Content: map[string]media{"application/json": {body}, "multipart/form-data": {form}}}
	r.takeIdempotencyKey()
	w.offerJob(r)
	r.Responses["200"] = asJSON("Every step took effect.", results)
}
