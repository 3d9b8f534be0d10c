package core_test

import (
	"errors"
	"fmt"

	"github.com/gantry-ws/gantry/lazr/core"
)

func ExampleError_StatusFor() {
	refusal, _ := errors.AsType[*core.Error](core.Forbidden("Only members may borrow books."))
	fmt.Println("anonymous:", refusal.StatusFor(core.Caller{}))
	fmt.Println("signed in:", refusal.StatusFor(core.Caller{ID: 1, Name: "ada"}))
	// Output:
	// anonymous: 401
	// signed in: 403
}
