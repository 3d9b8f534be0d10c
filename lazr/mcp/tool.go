package mcp

import (
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/invopop/jsonschema"
	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/panics"
)

// tool is one that agents may call.
type tool struct {
	name, doc string
	hints     sdk.ToolAnnotations
	arguments []argument
	scopes    []string // any one of them lets a token with scopes call it
	// anyScope says that every such token has a use for it: to follow its jobs, or its operations' pages.
	anyScope bool
	// begin makes the request that the arguments then fill in.
	begin func() *request
}

// argument is one of a tool's.
type argument struct {
	name     string
	schema   *jsonschema.Schema
	required bool
	// parameter is the protocol's name for it, if that differs, as ws.size does.
	parameter string
	// apply puts a value in the request. Its error is what is wrong with the value.
	apply func(r *request, value json.RawMessage) error
}

// The hints of tools, by what they do.
func reads() sdk.ToolAnnotations {
	return sdk.ToolAnnotations{ReadOnlyHint: true, IdempotentHint: true, DestructiveHint: new(false), OpenWorldHint: new(false)}
}

func writes(destroys, idempotent bool) sdk.ToolAnnotations {
	return sdk.ToolAnnotations{IdempotentHint: idempotent, DestructiveHint: &destroys, OpenWorldHint: new(false)}
}

// mostNameLength is the longest name of a tool that all models take.
const mostNameLength = 64

// toolsOf returns a version's tools, each with a name of its own.
func toolsOf(version *describe.Version) ([]*tool, error) {
	edit, err := editTool(version)
	if err != nil {
		return nil, err
	}
	operations, err := operationTools(version)
	if err != nil {
		return nil, err
	}
	tools, taken := append([]*tool{getTool(version), listTool(version), edit, deleteTool(version)}, operations...), map[string]bool{}
	for _, t := range tools {
		whole := t.name
		t.name = whole[:min(len(whole), mostNameLength)]
		for n := 2; taken[t.name]; n++ {
			suffix := fmt.Sprint("_", n)
			t.name = whole[:min(len(whole), mostNameLength-len(suffix))] + suffix
		}
		taken[t.name] = true
	}
	return tools, nil
}

func (t *tool) definition() *sdk.Tool {
	input := &jsonschema.Schema{Type: "object", Properties: jsonschema.NewProperties(), AdditionalProperties: jsonschema.FalseSchema}
	for _, a := range t.arguments {
		if input.Properties.Set(a.name, a.schema); a.required {
			input.Required = append(input.Required, a.name)
		}
	}
	return &sdk.Tool{Name: t.name, Description: t.doc, InputSchema: input, Annotations: &t.hints}
}

// call turns any failure into a tool error. It runs in a goroutine of the SDK's, where a panic would end the server.
func (t *tool) call(ctx context.Context, api *gateway, arguments []byte) (result *sdk.CallToolResult) {
	front.RequestOf(ctx).Served.Operation = t.name
	defer func() {
		if failure := recover(); failure != nil {
			result = t.refusal(ctx, panics.AsError(failure))
		}
	}()
	r, err := t.requestFor(api, arguments)
	if err == nil {
		result, err = r.result(ctx)
	}
	if err != nil {
		return t.refusal(ctx, err)
	}
	return result
}

// mostUnknown bounds how many unknown arguments are named.
const mostUnknown = 10

// requestFor leaves values to be checked by the protocol, unless only the tool can know them.
func (t *tool) requestFor(api *gateway, arguments []byte) (*request, error) {
	var given map[string]json.RawMessage
	var found entries.Faults
	if len(arguments) > 0 && json.Unmarshal(arguments, &given) != nil {
		found.Add("arguments", "Expected an object.")
		return nil, found.Err()
	}
	r := t.begin()
	r.api = api
	var names []string
	for _, a := range t.arguments {
		value, present := given[a.name]
		delete(given, a.name)
		if names = append(names, a.name); a.required && (!present || isNull(value)) {
			found.Add(a.name, codec.ErrMissing.Error())
		} else if present {
			if err := a.apply(r, value); err != nil {
				found.Add(a.name, err.Error())
			}
		}
	}
	for _, name := range slices.Sorted(maps.Keys(given))[:min(len(given), mostUnknown)] {
		found.Add(codec.Excerpt(name), "No such argument. This tool takes "+listed(names, "none")+".")
	}
	return r, found.Err()
}

func isNull(value json.RawMessage) bool { return string(value) == "null" }

// decoded makes the apply of an argument whose value the tool reads itself. Null leaves it out.
func decoded[T any](expected string, apply func(*request, T) error) func(*request, json.RawMessage) error {
	return func(r *request, raw json.RawMessage) error {
		var value T
		switch {
		case isNull(raw):
			return nil
		case json.Unmarshal(raw, &value) != nil:
			return reason("Expected " + expected + ".")
		}
		return apply(r, value)
	}
}

// reason is what is wrong with a value, as a sentence for the agent.
type reason string

func (r reason) Error() string { return string(r) }

// listed joins some names, or gives a word for there being none.
func listed(names []string, none string) string {
	if len(names) == 0 {
		return none
	}
	return strings.Join(names, ", ")
}
