package mail_test

import (
	"fmt"
	"log"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/mail"
)

// The config gives the flags' defaults. This library offers sign-up once its operator gives
// --smtp, --mail-from and --base-url, or tries it with --demo.
func ExamplePart() {
	library := app.App{Name: "library", Declare: func() *lazr.API { return lazr.NewAPI(lazr.Info{Title: "Library", Strict: true}) }}
	library = library.With(mail.Part(mail.Config{SignUp: true}))

	serve, _, err := library.Command().Find([]string{"serve"}) // a program would call library.Main
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(serve.Flag("sign-up").Value, serve.Flag("password-reset").Value)
	// Output: true false
}
