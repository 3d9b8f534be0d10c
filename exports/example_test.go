package exports_test

import (
	"fmt"
	"log"

	"github.com/gantry-ws/gantry/exports"
)

// The command gantry is this app's Main, with a few more parts and commands.
func ExampleApp() {
	description, err := exports.App().Declare().Describe()
	if err != nil {
		log.Fatal(err)
	}
	for _, name := range []string{"person", "charm", "package"} {
		fmt.Println(description.Version("1.0").Entry(name).Path)
	}
	// Output:
	// /~{name}
	// /~{owner.name}/+charm/{series}/{name}
	// /packages/{id}
}
