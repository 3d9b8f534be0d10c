package testenv_test

import (
	"fmt"
	"path/filepath"
	"testing"

	"github.com/gantry-ws/gantry/lazr/internal/exampletest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

func ExampleNeedCommand() {
	exampletest.Run(func(t testing.TB) {
		// With neither program, the test would end here.
		fmt.Println(filepath.Base(testenv.NeedCommand(t, "go-nightly", "go")))
	})
	// Output: go
}
