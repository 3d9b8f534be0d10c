package mcp_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func calling(tool, arguments string) string {
	return `{"jsonrpc": "2.0", "id": 1, "method": "tools/call", "params": {"name": "` + tool + `", "arguments": ` + arguments + `}}`
}

var getRoot = calling("get", `{"link": "/"}`)

func post(client *httpexpect.Expect, path, message string) *httpexpect.Request {
	return client.POST(path).WithHeader("Content-Type", "application/json").WithHeader("Accept", "application/json, text/event-stream").WithBytes([]byte(message))
}

func TestRequestsThatReachNoTool(t *testing.T) {
	t.Parallel()
	s := lazrtest.StartWith(t, farmApp(), app.Options{Limits: lazr.Limits{Body: 1 << 17}})
	farmer, metadata := s.As("farmer"), `resource_metadata="`+s.URL+`/.well-known/oauth-protected-resource/1.0/+mcp"`
	answer := post(farmer, "/1.0/+mcp", getRoot).Expect().Status(http.StatusOK)
	answer.Headers().NotContainsKey("Mcp-Session-Id")
	answer.JSON().Path("$.result.structuredContent.sheep_collection_link").IsEqual(s.URL + "/1.0/sheep")

	post(s.Anonymous(), "/1.0/+mcp", getRoot).Expect().Status(http.StatusUnauthorized).
		Headers().Value("Www-Authenticate").IsEqual([]string{"Bearer " + metadata})
	post(s.Anonymous(), "/1.0/+mcp", getRoot).WithHeader("Authorization", "Bearer mistyped").Expect().Status(http.StatusUnauthorized).
		Headers().Value("Www-Authenticate").IsEqual([]string{`Bearer error="invalid_token", ` + metadata})
	enginetest.Refused(post(farmer, "/api/1.0/+mcp", getRoot).Expect(), http.StatusNotFound, "MCP is served at "+s.URL+"/1.0/+mcp.")
	farmer.GET("/1.0/+mcp").Expect().Status(http.StatusMethodNotAllowed)

	post(farmer, "/1.0/+mcp", " ["+getRoot+"]").Expect().Status(http.StatusBadRequest).Body().Contains("not a batch")
	post(farmer, "/1.0/+mcp", "{").Expect().Status(http.StatusBadRequest)
	post(farmer, "/1.0/+mcp", calling("get", strings.Repeat("[", 50_000)+strings.Repeat("]", 50_000))).Expect().Status(http.StatusBadRequest)
	large := calling("sheep_add", `{"name": "`+strings.Repeat("a", 1<<17)+`"}`)
	post(farmer, "/1.0/+mcp", large).Expect().Status(http.StatusRequestEntityTooLarge)
	farmer.POST("/1.0/+mcp").WithChunked(strings.NewReader(large)).Expect().Status(http.StatusRequestEntityTooLarge)
}

func TestCallsShareTheCallersRate(t *testing.T) {
	t.Parallel()
	s := lazrtest.StartWith(t, farmApp(), app.Options{Limits: lazr.Limits{Rate: 1}})
	farmer := s.As("farmer")
	post(farmer, "/1.0/+mcp", getRoot).Expect().Status(http.StatusOK)
	for range 100 {
		if answer := post(farmer, "/1.0/+mcp", getRoot).Expect(); enginetest.StatusOf(answer) != http.StatusOK {
			answer.Status(http.StatusTooManyRequests).Header("Retry-After").IsEqual("1")
			post(s.As("other"), "/1.0/+mcp", getRoot).Expect().Status(http.StatusOK)
			return
		}
	}
	t.Fatal("no call was refused")
}

func TestACallThatRunsOutOfTimeSaysSo(t *testing.T) {
	t.Parallel()
	s := lazrtest.StartWith(t, farmApp(), app.Options{Limits: lazr.Limits{Time: 200 * time.Millisecond}})
	farmer := s.As("farmer")
	var answer *httpexpect.Response
	for answer == nil || enginetest.StatusOf(answer) == http.StatusServiceUnavailable { // on a busy machine, even signing in may be too slow
		answer = post(farmer, "/1.0/+mcp", calling("sheep_doze", "{}")).Expect()
	}
	require.Equal(t, "timeout", answer.JSON().Path("$.result.structuredContent.code").Raw())
}
