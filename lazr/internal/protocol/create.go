package protocol

import (
	"context"
	"maps"
	"net/http"
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// takeAsDocument lets the JSON that makes an entry be spelt as that of a PATCH is: a link may
// have its key or be embedded. It refuses the keys of fields that cannot be given, which would be lost.
func (t *task) takeAsDocument(op *model.OperationView) error {
	made, object := t.version.Entries[op.Result.Target.Number], map[string]any{}
	var found entries.Faults
	for _, key := range slices.Sorted(maps.Keys(t.sent.object)) {
		name, value, f := key, t.sent.object[key], made.ByKey[key]
		isArgument := func(p model.ParamView) bool { return p.Name == name }
		if f != nil && !slices.ContainsFunc(op.Params, isArgument) {
			if name = f.Name; !slices.ContainsFunc(op.Params, isArgument) {
				found.Add(codec.Excerpt(key), "This field cannot be given here.")
				continue
			}
		}
		if _, twice := object[name]; twice {
			found.Add(key, "Send either this or "+name+", not both.")
		}
		if f != nil && f.Kind == describe.Link {
			value = linkIn(value)
		}
		object[name] = value
	}
	t.sent.object = object
	return found.Err()
}

// linkIn returns the self_link of an embedded entry, and any other value as it is.
func linkIn(sent any) any {
	if embedded, _ := sent.(map[string]any); embedded["self_link"] != nil {
		return embedded["self_link"]
	}
	return sent
}

// makesFromFields reports whether a call is a plain POST, or is of a lazr.Create. The operation may be nil.
func (t *task) makesFromFields(op *model.OperationView) bool {
	return op != nil && (op.Creates != nil || t.isPlainPost())
}

func (t *task) isPlainPost() bool { return t.method == http.MethodPost && t.sent.operation == "" }

// createdContent is a new entry, with its Location.
type createdContent struct{ entryContent }

func (c createdContent) encode(ctx context.Context, e *encoder) (Reply, error) {
	answer, err := c.entryContent.encode(ctx, e)
	answer.Location = e.urlOf(c.on)
	return answer, err
}
