package main

import (
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

// declare says what is published. Endpoints, docs, WADL and OpenAPI follow from it.
func declare() *lazr.API {
	api := lazr.NewAPI(lazr.Info{
		Title: "Notes", Doc: "Notes that are private until they are shared.",
		Strict: true, StrictArgumentsSince: "1.0", LargeTotalLinkSince: "1.0",
	})
	accounts.Publish(api, lazr.SignedIn)
	declareNotes(api)
	return api
}
