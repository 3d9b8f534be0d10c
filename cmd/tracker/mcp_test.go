package main

import (
	"slices"
	"testing"
	"time"

	sdk "github.com/modelcontextprotocol/go-sdk/mcp"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestAnAgentFilesABugAndFollowsAJob(t *testing.T) {
	type object = map[string]any
	ctx, program := t.Context(), newApp()
	s := lazrtest.Start(t, program)
	stopWorkers, err := program.OnServe(ctx, s.Instance)
	require.NoError(t, err)
	defer func() { require.NoError(t, stopWorkers(ctx)) }()
	connect := func(options accounts.TokenOptions) *sdk.ClientSession {
		agent, err := sdk.NewClient(&sdk.Implementation{Name: "agent"}, nil).Connect(ctx, &sdk.StreamableClientTransport{
			Endpoint:   s.URL + "/1.0/+mcp",
			HTTPClient: oauth2.NewClient(ctx, oauth2.StaticTokenSource(&oauth2.Token{AccessToken: s.Token("ada", options).Bearer})),
		}, nil)
		require.NoError(t, err)
		t.Cleanup(func() { agent.Close() })
		return agent
	}
	agent := connect(accounts.TokenOptions{})
	call := func(tool string, arguments object) object {
		result, err := agent.CallTool(ctx, &sdk.CallToolParams{Name: tool, Arguments: arguments})
		require.NoError(t, err)
		require.False(t, result.IsError, result.StructuredContent)
		return result.StructuredContent.(object)
	}

	project := call("projects_new_project", object{"name": "gantry"})["self_link"]
	bug := call("project_createBug", object{"link": project, "title": "It crashes"})["self_link"]
	call("bug_transitionToStatus", object{"link": bug, "new_status": "Triaged"})
	require.EqualValues(t, 1, call("list", object{"link": "/bugs", "search": "crashes", "filter": object{"status": "Triaged"}})["total_size"])

	job := call("project_export", object{"link": project})
	for job["status"] == "Waiting" || job["status"] == "Running" {
		time.Sleep(20 * time.Millisecond)
		job = call("get", object{"link": job["self_link"]})
	}
	require.Equal(t, "Succeeded", job["status"])

	offered, err := connect(accounts.TokenOptions{Scopes: []string{"export"}}).ListTools(ctx, nil)
	require.NoError(t, err)
	require.True(t, slices.ContainsFunc(offered.Tools, func(tool *sdk.Tool) bool { return tool.Name == "background_job_cancel" }), "any scope reaches its own jobs")
}
