package protocol

import (
	"encoding/json"
	"maps"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
)

// merged returns a field's JSON once a merge patch is applied to it. That is held to the limits
// of a body, or patch after patch could grow it without end.
func (at *address) merged(shown, patch any) (any, error) {
	if _, isObject := patch.(map[string]any); !isObject {
		return patch, nil
	}
	if shown == describe.Redacted {
		return nil, faultf("You may not read this value, so you cannot merge into it. Replace it, with application/json.")
	}
	value, limits := mergePatch(shown, patch), at.server.Limits
	encoded, _ := json.Marshal(value) // it came from JSON
	if int64(len(encoded)) > limits.Body {
		return nil, faultf("Once merged, it would be over the limit of %d bytes.", limits.Body)
	}
	return value, asFault(codec.BoundsOf(limits).Check(encoded))
}

// mergePatch follows RFC 7396. It changes neither argument, since a transaction may run again.
func mergePatch(target, patch any) any {
	changes, isObject := patch.(map[string]any)
	if !isObject {
		return patch
	}
	old, _ := target.(map[string]any)
	merged := map[string]any{}
	maps.Copy(merged, old)
	for key, change := range changes {
		if change == nil {
			delete(merged, key)
		} else {
			merged[key] = mergePatch(old[key], change)
		}
	}
	return merged
}
