package mcp

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/load"
	"github.com/gantry-ws/gantry/lazr/internal/protocol"
)

const (
	// mostAnswer is the most bytes of JSON or of a file that an agent is sent, which is more than most can take in.
	mostAnswer = 1 << 20
	// memoryPerByte allows for an answer being sent twice, and for the copies that the SDK makes.
	memoryPerByte = 12
)

// result sends the request. A write that took effect is never an error, whatever becomes of its answer.
func (r *request) result(ctx context.Context) (*sdk.CallToolResult, error) {
	if route, _ := r.route(); r.method == http.MethodGet && route.Is(describe.File) {
		return r.download(ctx)
	}
	reply, err := r.send(ctx)
	if err != nil {
		return nil, err
	}
	result, err := r.show(ctx, reply)
	if err == nil || r.method == http.MethodGet {
		return result, err
	}
	done := map[string]string{"note": "The call took effect, but its answer cannot be shown."}
	if reply.Location != "" {
		done["self_link"] = reply.Location
	}
	shown, err := json.Marshal(done)
	return asResult(shown), err
}

// show follows a reply that is only a Location: that of an alias, or of an entry that was made or has moved.
func (r *request) show(ctx context.Context, reply protocol.Reply) (_ *sdk.CallToolResult, err error) {
	if len(reply.Body) == 0 {
		next := &request{api: r.api, method: http.MethodGet}
		if err := next.aim(reply.Location); err != nil {
			return nil, err
		}
		if reply, err = next.send(ctx); err != nil {
			return nil, err
		}
	}
	if len(reply.Body) > mostAnswer {
		return nil, core.Errorf(http.StatusRequestEntityTooLarge, "The answer has %d bytes, and a tool sends at most %d. Ask for fewer fields, or a smaller size.", len(reply.Body), mostAnswer)
	}
	if err := awaitRoom(ctx, int64(len(reply.Body))); err != nil {
		return nil, err
	}
	return asResult(reply.Body), nil
}

func awaitRoom(ctx context.Context, size int64) (err error) {
	if size > load.Small {
		_, err = load.ShareOf(ctx).Take(ctx, size*memoryPerByte, false)
	}
	return err
}

// asResult gives JSON both as text and as structured content, which older clients require to be an object.
func asResult(shown []byte) *sdk.CallToolResult {
	if !bytes.HasPrefix(shown, []byte("{")) {
		shown = []byte(`{"result":` + string(shown) + "}")
	}
	return &sdk.CallToolResult{Content: []sdk.Content{&sdk.TextContent{Text: string(shown)}}, StructuredContent: json.RawMessage(shown)}
}
