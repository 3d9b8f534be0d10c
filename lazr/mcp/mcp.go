// Package mcp offers each version of an API to AI agents, by the Model Context Protocol, at /VERSION/+mcp.
//
// The tools are get, list, edit and delete, and one for each named operation. They are made from the
// declarations, and each call is a request like any other, under its caller's rules and limits.
// Clients sign in by OAuth 2, or send a bearer token.
package mcp

import (
	"context"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/front"
)

// segment is the endpoint's name under a version's root. Package accounts knows it as a resource of OAuth 2.
const segment = "+mcp"

// Part returns the endpoint. It has no tables and no flags.
func Part() app.Part {
	return app.Part{OnOpen: func(ctx context.Context, instance *app.Instance) error {
		server := front.ServerOf(instance.Service.Context(ctx, lazr.Caller{}))
		server.Beside[segment] = newTransport(server)
		return nil
	}}
}
