package mcp

import (
	"context"
	"slices"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
)

// suits is false if a credential's level or scopes leave it no use for the tool.
func (t *tool) suits(caller core.Caller) bool {
	return (t.hints.ReadOnlyHint || caller.Write) && (t.anyScope || entries.RequireScope(caller, t.scopes) == nil)
}

// offerSuitable lists only the tools that suit the caller. A call of another is still taken, so that its refusal says why.
func offerSuitable(tools []*tool) sdk.Middleware {
	named := map[string]*tool{}
	for _, t := range tools {
		named[t.name] = t
	}
	return func(next sdk.MethodHandler) sdk.MethodHandler {
		return func(ctx context.Context, method string, r sdk.Request) (sdk.Result, error) {
			result, err := next(ctx, method, r)
			if list, isList := result.(*sdk.ListToolsResult); isList && err == nil {
				list.Tools = slices.DeleteFunc(list.Tools, func(t *sdk.Tool) bool { return !named[t.Name].suits(entries.CallerOf(ctx)) })
				list.CacheScope = "private"
			}
			return result, err
		}
	}
}
