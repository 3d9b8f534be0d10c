package main

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strconv"
	"strings"

	"github.com/pocketbase/pocketbase/apis"
	"github.com/pocketbase/pocketbase/core"
	_ "github.com/pocketbase/pocketbase/migrations" // its own tables
)

const (
	pocketBaseRole = "PocketBase"
	records        = "/api/collections/notes/records"
)

// recordID is a number as PocketBase's ids are, in 15 characters.
func recordID(n int) string { return fmt.Sprintf("%015d", n) }

func openPocketBase(folder string) (*core.BaseApp, error) {
	app := core.NewBaseApp(core.BaseAppConfig{DataDir: folder})
	return app, app.Bootstrap()
}

// servePocketBase does what its serve command does, without opening a browser to make an administrator.
func servePocketBase(listener net.Listener, folder string) error {
	app, err := openPocketBase(folder)
	if err != nil {
		return err
	}
	app.OnServe().BindFunc(func(e *core.ServeEvent) error {
		e.Listener, e.InstallerFunc = listener, nil
		return e.Next()
	})
	return apis.Serve(app, apis.ServeConfig{HttpAddr: listener.Addr().String()})
}

// fillPocketBase gives it the starter's notes, rules and indexes. Its one setting that is changed turns off its log of requests.
func (o options) fillPocketBase(folder string) error {
	app, err := openPocketBase(folder)
	if err != nil {
		return err
	}
	defer app.ResetBootstrapState() //nolint:errcheck // all is committed by then
	users, err := app.FindCollectionByNameOrId("users")
	if err != nil {
		return err
	}
	for author := 1; author <= authors; author++ {
		user := core.NewRecord(users)
		user.Id = recordID(author)
		user.SetEmail(authorName(author) + "@example.com")
		user.SetRandomPassword()
		if err := app.Save(user); err != nil {
			return err
		}
	}
	const isAuthor = "author = @request.auth.id"
	notes := core.NewBaseCollection("notes")
	notes.Fields.Add(&core.TextField{Name: "text", Required: true, Max: 500}, &core.BoolField{Name: "shared"},
		&core.AutodateField{Name: "created", OnCreate: true}, &core.RelationField{Name: "author", CollectionId: users.Id, Required: true, MaxSelect: 1})
	notes.ListRule, notes.ViewRule = new(isAuthor+" || shared = true"), new(isAuthor+" || shared = true")
	notes.CreateRule, notes.UpdateRule, notes.DeleteRule = new(isAuthor), new(isAuthor), new(isAuthor)
	for _, column := range []string{"shared", "created", "author"} {
		notes.AddIndex("notes_by_"+column, false, column+", id", "")
	}
	app.Settings().Logs.MaxDays = 0
	if err := errors.Join(app.Save(notes), app.Save(app.Settings())); err != nil {
		return err
	}
	// Without ANALYZE it would sort all the notes that pass the rule for each page.
	_, err = app.DB().NewQuery(strings.NewReplacer("?0", "1", "?1", strconv.Itoa(o.rows), "?2", strconv.Itoa(authors)).Replace(sampleNotes) +
		`INSERT INTO notes (id, text, shared, created, author) SELECT printf('%015d', n), text, shared, created || '.000Z', printf('%015d', author) FROM sample;
		ANALYZE`).Execute()
	return err
}

func pocketBaseToken(folder string) (string, error) {
	app, err := openPocketBase(folder)
	if err != nil {
		return "", err
	}
	defer app.ResetBootstrapState() //nolint:errcheck // nothing was written
	user, err := app.FindRecordById("users", recordID(1))
	if err != nil {
		return "", err
	}
	return user.NewAuthToken()
}

func (o options) startPocketBase(ctx context.Context, folder string) (s noteServer, err error) {
	c := &catalog{options: o}
	if c.credentials.Bearer, err = pocketBaseToken(folder); err != nil {
		return s, err
	}
	s = noteServer{
		page: records + "?perPage=75&sort=@rowid&skipTotal=1", pathOf: func(note int) string { return records + "/" + recordID(note) },
		creates: writes{http.MethodPost, `{"text": "%s", "author": "` + recordID(1) + `"}`, []string{records}},
	}
	s.server, err = c.serveAs(ctx, pocketBaseRole, folder)
	return s, err
}
