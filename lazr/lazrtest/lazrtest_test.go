package lazrtest_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

type mirror struct{}

func (mirror) who(ctx context.Context, _ lazr.None) (string, error) {
	caller := lazr.CallerOf(ctx)
	return fmt.Sprintf("%s admin=%t write=%t", caller.Name, caller.Admin, caller.Write), nil
}

func (mirror) crack(context.Context, lazr.None) (string, error) {
	return "", errors.New("a private cause")
}

type image struct {
	ID   int64  `bun:",pk"`
	Name string `lazr:"name"`
}

func mirrorApp() app.App {
	return app.App{
		Name: "mirror",
		Declare: func() *lazr.API {
			api := lazr.NewAPI(lazr.Info{Title: "Mirror"})
			lazr.Collection[image](api, "images", lazr.Read("who", mirror.who), lazr.Read("crack", mirror.crack))
			lazr.Entry[image](api, "image", "/images/{name}")
			return api
		},
		Mount: func(i *app.Instance) { i.Service.Mount("/moved", http.RedirectHandler("/healthz", http.StatusFound)) },
	}
}

func TestClientsAreWhoTheySay(t *testing.T) {
	lazrtest.Each(t, mirrorApp(), func(t *testing.T, s *lazrtest.Server) {
		const who = "/1.0/images/+op/who"
		s.Anonymous().GET(who).Expect().JSON().IsEqual(" admin=false write=false")
		s.As("reader").GET(who).Expect().JSON().IsEqual("reader admin=false write=true")
		s.AsAdmin("ops").GET(who).Expect().JSON().IsEqual("ops admin=true write=true")
		s.WithToken("reader", accounts.TokenOptions{Level: accounts.ReadPublic}).GET(who).Expect().JSON().IsEqual("reader admin=false write=false")
		require.Equal(t, "new", lazr.CallerOf(s.Context("new")).Name)

		second := lazrtest.StartWith(t, mirrorApp(), s.Options)
		second.Anonymous().GET(who).WithHeader("Authorization", "Bearer "+s.Token("ops", accounts.TokenOptions{}).Bearer).
			Expect().JSON().IsEqual("ops admin=true write=true")
	})
}

func TestRedirectsAreNotFollowedAndTheLogIsKept(t *testing.T) {
	s := lazrtest.Start(t, mirrorApp())
	s.As("reader").GET("/moved").Expect().Status(http.StatusFound)
	s.Anonymous().GET("/1.0/images/+op/crack").Expect().Status(http.StatusInternalServerError)
	require.Contains(t, s.Log(), "a private cause")
}

// fatalPanics shows a test's failure without failing it.
type fatalPanics struct{ testing.TB }

func (fatalPanics) Fatalf(format string, args ...any) { panic(fmt.Errorf(format, args...)) }

func TestAsAdminRefusesAnOrdinaryAccount(t *testing.T) {
	s := lazrtest.Start(fatalPanics{t}, mirrorApp())
	s.As("reader")
	require.PanicsWithError(t, "reader is already an ordinary account; call AsAdmin before any other use of the name", func() { s.AsAdmin("reader") })
}

func (fatalPanics) Error(args ...any) { panic(fmt.Errorf("%v", args...)) }

func TestCheckMigrationsFailsIfOneIsDue(t *testing.T) {
	require.PanicsWithError(t, "a migration is due; write it with \"mirror migration new NAME\":\n  create the table images",
		func() { lazrtest.CheckMigrations(fatalPanics{t}, mirrorApp()) })
}
