package main

import (
	"net/http"
	"testing"
)

func TestTheCatalogHasToolsForAgents(t *testing.T) {
	t.Parallel()
	type object = map[string]any
	s := newSite(t)
	s.run(0, "user add ada")
	call := object{"name": "people_newTeam", "arguments": object{"name": "web", "display_name": "Web"}}
	s.start("Listening", "--base-url", "https://catalog.test").as(s.bearer("ada")).POST("/1.0/+mcp").
		WithHeader("Accept", "application/json, text/event-stream").WithJSON(object{"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": call}).
		Expect().Status(http.StatusOK).JSON().Path("$.result.structuredContent.self_link").IsEqual("https://catalog.test/1.0/~web")
}
