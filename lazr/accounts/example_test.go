package accounts_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/store"
)

// Package app does all this for a program that is built on it.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)
	db, err := store.Open(ctx, filepath.Join(dir, "users.db"))
	check(err)
	defer db.Close()
	check(db.Migrate(ctx, accounts.Migrations()))
	users, err := accounts.New(db, accounts.Config{Secret: "a server key, of 32 characters or more"})
	check(err)

	_, err = users.Add(ctx, accounts.NewAccount{Name: "ada"})
	check(err)
	token, err := users.CreateToken(ctx, "ada", accounts.TokenOptions{Level: accounts.ReadPrivate})
	check(err)
	request := httptest.NewRequest(http.MethodGet, "/1.0/", nil)
	request.Header.Set("Authorization", "Bearer "+token.Bearer)
	caller, err := users.Authenticate(request)
	check(err)
	fmt.Println(caller.Name, "may write:", caller.Write)

	check(users.Disable(ctx, "ada"))
	_, err = users.Authenticate(request)
	fmt.Println(err)
	// Output:
	// ada may write: false
	// The account ada is disabled.
}
