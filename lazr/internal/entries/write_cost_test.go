package entries_test

import (
	"context"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

type poster struct {
	bun.BaseModel `bun:"table:posters"`

	ID      int64  `bun:",pk,autoincrement" lazr:"id"`
	Title   string `lazr:"title,writable,searchable"`
	Colour  string `lazr:"colour,writable"`
	Size    string
	OwnerID int64 `lazr:",creator"`
}

// AfterSave saves again, from within a save.
func (p *poster) AfterSave(ctx context.Context) error {
	if !strings.HasSuffix(p.Title, "!") {
		return nil
	}
	twin := *p
	return lazr.Update(ctx, &twin, func() { twin.Title = "Calm" })
}

func posterApp(also string) app.App {
	const table = "CREATE TABLE posters (id {{id}}, title {{text}} NOT NULL, colour {{text}} NOT NULL, size {{text}} NOT NULL, owner_id BIGINT NOT NULL REFERENCES lazr_accounts (id));\n"
	look := func(p *poster, _ context.Context) (string, error) { return p.Size + p.Colour, nil }
	return enginetest.OwnApp(table+enginetest.TextIndexOf[poster]()+also, func(api *lazr.API) {
		lazr.Collection[poster](api, "posters", lazr.Create("add", lazr.Allow(lazr.SignedIn)))
		lazr.Entry[poster](api, "poster", "/posters/{id}", lazr.Visible(lazr.Anyone), lazr.Editable(lazr.CallerIs("OwnerID")), changes.Logged(),
			lazr.Searchable("look", look, lazr.MadeFrom("colour", "Size")))
	}).With(changes.Part())
}

func TestAPatchReadsItsRowOnlyBeforeAndAfter(t *testing.T) {
	lazrtest.Each(t, posterApp(""), func(t *testing.T, s *lazrtest.Server) {
		ann := s.As("ann")
		ann.POST("/1.0/posters").WithJSON(enginetest.Object{"title": "Old", "colour": "Red"}).Expect().Status(http.StatusCreated)
		fewest := int64(100)
		for _, title := range []string{"One", "Two", "Three"} { // the token's use is recorded at some time
			before := s.Instance.DB.Statements()
			ann.PATCH("/1.0/posters/1").WithJSON(enginetest.Object{"title": title}).Expect().Status(209)
			fewest = min(fewest, s.Instance.DB.Statements()-before)
		}
		want := int64(7) // two reads; the row, its text and its change; the beginning and the commit
		if s.Instance.DB.Postgres() {
			want += 2 // the token, and a rollback that bun counts though it is not sent
		}
		require.Equal(t, want, fewest)
		require.Equal(t, []string{"look: red", "title: three"}, textsIn(t, s, "posters"))
		s.As("bob").PATCH("/1.0/posters/1").WithJSON(enginetest.Object{"title": "Mine"}).Expect().Status(http.StatusForbidden)
	})
}

func TestTextIsIndexedAsItIsStored(t *testing.T) {
	lazrtest.Each(t, posterApp(""), func(t *testing.T, s *lazrtest.Server) {
		ctx, p := s.Context("ann"), &poster{Colour: "Red"}
		insertAll(t, s, p)
		for _, step := range []struct {
			change func()
			want   []string
		}{
			{func() { p.Title = "New" }, []string{"look: red", "title: new"}},
			{func() { p.Title = "Loud!" }, []string{"look: red", "title: calm"}},
			{func() { p.Title = "" }, []string{"look: red"}},
			{func() { p.Size = "Big" }, []string{"look: bigred"}},
			{func() { p.Title, p.Colour = "Both", "Blue" }, []string{"look: bigblue", "title: both"}},
		} {
			require.NoError(t, lazr.Update(ctx, p, step.change))
			require.Equal(t, step.want, textsIn(t, s, "posters"))
		}
	})
}

func TestTextIsIndexedAsATriggerLeavesIt(t *testing.T) {
	const trigger = `{{if postgres}}
		CREATE FUNCTION clip() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN new.title = substr(new.title, 1, 4); RETURN new; END $$;
		CREATE TRIGGER clip BEFORE UPDATE ON posters FOR EACH ROW EXECUTE FUNCTION clip();
	{{else}}
		CREATE TRIGGER clip AFTER UPDATE ON posters BEGIN UPDATE posters SET title = substr(title, 1, 4) WHERE id = new.id; END;
	{{end}}`
	lazrtest.Each(t, posterApp(trigger), func(t *testing.T, s *lazrtest.Server) {
		p := &poster{Title: "Old"}
		insertAll(t, s, p)
		require.NoError(t, lazr.Update(s.Context("ann"), p, func() { p.Title = "Longer" }))
		require.Equal(t, []string{"title: long"}, textsIn(t, s, "posters"))
	})
}

func TestAnEditorsRuleIsNotAskedOfOneWhoCannotWrite(t *testing.T) {
	type sign struct {
		ID   int64  `bun:",pk" lazr:"id"`
		Text string `lazr:"text,writable"`
	}
	var asked atomic.Int64
	everyone := lazr.SQLRule("all", func(lazr.Caller) lazr.SQL { asked.Add(1); return lazr.Expr("id > 0") })
	s := lazrtest.Start(t, enginetest.OwnApp("CREATE TABLE signs (id BIGINT PRIMARY KEY, text {{text}} NOT NULL); INSERT INTO signs VALUES (1, '')", func(api *lazr.API) {
		lazr.Entry[sign](api, "sign", "/things/{id}", lazr.Visible(lazr.Anyone), lazr.Editable(everyone))
	}))
	before := asked.Load()
	enginetest.PatchThing(s.Anonymous(), 1, enginetest.Object{"text": "Mine"}).Status(http.StatusUnauthorized)
	reader := s.Token("ann", accounts.TokenOptions{Level: accounts.ReadPrivate})
	s.Anonymous().PATCH("/1.0/things/1").WithHeader("Authorization", "Bearer "+reader.Bearer).WithJSON(enginetest.Object{"text": "Mine"}).Expect().Status(http.StatusForbidden)
	require.Equal(t, before, asked.Load())
	enginetest.PatchThing(s.As("ann"), 1, enginetest.Object{"text": "Mine"}).Status(209)
}
