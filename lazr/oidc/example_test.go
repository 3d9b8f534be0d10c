package oidc_test

import (
	"fmt"
	"log"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/oidc"
)

// The config gives the flags' defaults. The secret is left to LIBRARY_OIDC_CLIENT_SECRET.
func ExamplePart() {
	library := app.App{Name: "library", Declare: func() *lazr.API { return lazr.NewAPI(lazr.Info{Title: "Library", Strict: true}) }}
	library = library.With(oidc.Part(oidc.Config{Issuer: "https://login.example.com", ClientID: "library", AdminClaim: "groups=librarians"}))

	serve, _, err := library.Command().Find([]string{"serve"}) // a program would call library.Main
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(serve.Flag("oidc-issuer").Value)
	// Output: https://login.example.com
}
