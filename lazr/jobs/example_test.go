package jobs_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"os"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/jobs"
)

type welcome struct{ Name string }

func Example() {
	ctx, done := context.WithCancel(context.Background())
	send := func(w welcome, _ context.Context) error {
		fmt.Println("Welcome,", w.Name)
		done()
		return nil
	}
	program := app.App{
		Name:    "club",
		Declare: func() *lazr.API { return lazr.NewAPI(lazr.Info{Title: "Club", Strict: true}) },
		// The job is enqueued only if the account is made.
		OnUserAdded: func(ctx context.Context, user lazr.Caller, _ string) error {
			return jobs.Enqueue(ctx, welcome{user.Name})
		},
	}.With(jobs.Part(jobs.Define("welcome", send)))

	data, err := os.MkdirTemp("", "club")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(data)
	for _, args := range [][]string{{"user", "add", "ada"}, {"work"}} {
		command := program.Command()
		command.SetArgs(append(args, "--data", data))
		command.SetOut(io.Discard)
		if err := command.ExecuteContext(ctx); err != nil {
			fmt.Println(err)
		}
	}
	// Output: Welcome, ada
}
