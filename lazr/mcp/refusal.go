package mcp

import (
	"context"
	"net/http"
	"slices"
	"strings"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/front"
)

// problem is a refusal for programs, in the keys of the API's application/problem+json.
type problem struct {
	Status int          `json:"status"`
	Code   string       `json:"code"`
	Detail string       `json:"detail"`
	Errors []core.Fault `json:"errors,omitempty"`
}

// remedies follow a refusal's own words, by its status.
var remedies = map[int]string{
	http.StatusBadRequest:         "Correct the arguments, and call again.",
	http.StatusForbidden:          "The same call will be refused again. It needs a token that allows more, or an account that has the right: tell the user.",
	http.StatusNotFound:           "It does not exist, or this user may not see it. Use a link from an earlier answer, or find the entry with list.",
	http.StatusMethodNotAllowed:   "This tool cannot do that to this link. Its description says which types it works on; an operation's tool may do it.",
	http.StatusConflict:           "Read what is there now, and choose arguments that do not clash with it.",
	http.StatusPreconditionFailed: "Call get for the present values and http_etag.",
}

// refusal says what an HTTP client would be told, by the tool's names, and how to mend the call.
func (t *tool) refusal(ctx context.Context, err error) *sdk.CallToolResult {
	refused := front.AsError(ctx, err)
	refused.Faults = slices.Clone(refused.Faults)
	for i, fault := range refused.Faults {
		for _, a := range t.arguments {
			if a.parameter != "" && strings.HasPrefix(fault.Name+".", a.parameter+".") {
				refused.Faults[i].Name = a.name + fault.Name[len(a.parameter):]
			}
		}
	}
	detail := strings.TrimSpace(refused.Error() + "\n" + remedies[refused.Status])
	return &sdk.CallToolResult{
		IsError: true, Content: []sdk.Content{&sdk.TextContent{Text: detail}},
		StructuredContent: problem{refused.Status, refused.Code, detail, refused.Faults},
	}
}
