package examples_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

type Doc struct {
	ID      int64  `bun:",pk,autoincrement" lazr:"id"`
	Title   string `lazr:"title,writable"`
	OwnerID int64
	Owner   *accounts.Account `lazr:"owner,writable" bun:"rel:belongs-to"`
}

func declareReleased() *lazr.API {
	api := lazr.NewAPI(lazr.Info{Title: "Docs"})
	accounts.Publish(api, lazr.Anyone)
	lazr.Entry[Doc](api, "doc", "/docs/{id}", lazr.Editable(lazr.CallerIs("owner")))
	return api
}

func declareStrict() *lazr.API {
	api := lazr.NewAPI(lazr.Info{Title: "Docs", Strict: true})
	accounts.Publish(api, lazr.Anyone)
	lazr.Entry[Doc](api, "doc", "/docs/{id}", lazr.Editable(lazr.CallerIs("owner")),
		lazr.Visible(lazr.Anyone),             // it was public, and now says so
		lazr.Field("owner", lazr.HandsOver()), // an owner may still give it away
	)
	return api
}

func TestBecomingStrict(t *testing.T) {
	t.Parallel()
	p := newProject(t, declareReleased)
	p.run("migration", "new", "docs")
	p.write("1.0.wadl", p.run("wadl", "1.0"))
	released := lazrtest.Start(t, p.App)
	for _, warning := range []string{"with lazr.Info{Strict: true} this would stop the service", "nothing says who may see it",
		"these writes can put an entry where their caller may not write"} {
		require.Contains(t, released.Log(), warning)
	}
	ada := released.Context("ada")
	require.NoError(t, lazr.Insert(ada, &Doc{Title: "Plan", OwnerID: lazr.CallerOf(ada).ID}))

	p.Declare = declareStrict
	p.run("migration", "check")
	p.run("check", "1.0", p.path("1.0.wadl"))
	strict := lazrtest.StartWith(t, p.App, app.Options{DB: released.Options.DB, Secret: released.Options.Secret})
	require.Empty(t, strict.Log())
	strict.As("bob").GET("/1.0/docs/1").Expect().Status(http.StatusOK)
	strict.As("ada").PATCH("/1.0/docs/1").WithJSON(fields{"owner": "/~bob"}).Expect().JSON().Path("$.owner_link").IsEqual(strict.URL + "/1.0/~bob")
}
