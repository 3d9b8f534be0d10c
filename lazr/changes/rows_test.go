package changes_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

type parcel struct {
	Region string `bun:",pk"`
	Number int32  `bun:",pk"`
	Weight float64
	Due    time.Time
	Seal   []byte
	Holder *string
	Note   string
}

// laterParcel has lost a column, and gained one.
type laterParcel struct {
	bun.BaseModel `bun:"table:parcels"`

	Region string `bun:",pk"`
	Number int32  `bun:",pk"`
	Weight float64
	Due    time.Time
	Seal   []byte
	Holder *string
	IsHeld bool
}

const (
	parcels      = "CREATE TABLE parcels (region {{text}}, number INTEGER, weight DOUBLE PRECISION NOT NULL, due {{time}} NOT NULL, seal {{bytes}}, holder {{text}}, note {{text}} NOT NULL, PRIMARY KEY (region, number))"
	laterParcels = "ALTER TABLE parcels DROP COLUMN note; ALTER TABLE parcels ADD COLUMN is_held BOOLEAN NOT NULL DEFAULT FALSE"
)

var deadline = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)

// depot has a rule that reads a column of each type.
func depot[T any](also string, scripts ...string) app.App {
	return app.App{Name: "depot", Migrations: migrations(scripts...), Declare: func() *lazr.API {
		api := lazr.NewAPI(lazr.Info{Title: "Depot", Strict: true})
		lazr.Entry[T](api, "parcel", "/parcels/{Region}/{Number}", changes.Logged(), lazr.Visible(lazr.SQLRule("some", func(lazr.Caller) lazr.SQL {
			return lazr.Expr("number > 9 AND weight > 9.5 AND due < ? AND seal = ? AND holder IS NULL"+also, deadline, []byte{0, 255})
		})))
		return api
	}}.With(changes.Part())
}

func TestARuleIsAskedOfOldValuesOfAnyTypeAfterAMigration(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, depot[parcel]("", parcels), func(t *testing.T, s *lazrtest.Server) {
		ctx, early, late := s.Context("ada"), following(t, s.Anonymous()), following(t, s.Anonymous())
		for region, spoil := range map[string]func(*parcel){
			"seen": func(*parcel) {}, "number": func(p *parcel) { p.Number = 2 }, "weight": func(p *parcel) { p.Weight = 2 },
			"due": func(p *parcel) { p.Due = deadline }, "seal": func(p *parcel) { p.Seal = nil }, "holder": func(p *parcel) { p.Holder = new("") },
		} {
			p := &parcel{Region: region, Number: 10, Weight: 10.25, Due: deadline.Add(-time.Second), Seal: []byte{0, 255}}
			spoil(p)
			must(t, lazr.Insert(ctx, p))
			must(t, lazr.Delete(ctx, p))
		}
		early.Expect = lazrtest.StartWith(t, depot[laterParcel]("", parcels, laterParcels), s.Options).Anonymous()
		early.hears("created parcels/seen/10", "gone parcels/seen/10")

		late.Expect = lazrtest.StartWith(t, depot[laterParcel](" AND NOT is_held", parcels, laterParcels), s.Options).Anonymous()
		late.hasExpired() // nothing says whether they were held
	})
}

type memo struct {
	ID       int64 `bun:",pk,autoincrement"`
	AuthorID int64
	Author   *accounts.Account `lazr:"author,creator" bun:"rel:belongs-to"`
}

func TestARuleMayReadMoreOfAnAccountThanItsModelHas(t *testing.T) {
	t.Parallel()
	program := app.App{Name: "memos", Migrations: migrations("CREATE TABLE memos (id {{id}}, author_id BIGINT NOT NULL REFERENCES lazr_accounts (id))"), Declare: func() *lazr.API {
		api := lazr.NewAPI(lazr.Info{Title: "Memos", Strict: true})
		accounts.Publish(api, lazr.Anyone)
		lazr.Entry[memo](api, "memo", "/memos/{ID}", changes.Logged(), lazr.Visible(lazr.SQLRule("anyone, if an administrator wrote it", func(lazr.Caller) lazr.SQL {
			return lazr.Expr("author_id IN (SELECT id FROM lazr_accounts WHERE admin)")
		})))
		return api
	}}.With(changes.Part())
	lazrtest.Each(t, program, func(t *testing.T, s *lazrtest.Server) {
		c := castOf(t, s)
		must(t, lazr.Insert(s.Context("ada"), &memo{}))
		must(t, lazr.Insert(s.Context("root"), &memo{}))
		c.anyone.hears("created memos/2")
	})
}

func TestMistakesAreReportedAtStartUp(t *testing.T) {
	t.Parallel()
	_, err := declare().Describe()
	assert.ErrorContains(t, err, "changes.Logged needs the change log; add changes.Part()")

	api := office().Declare()
	lazr.Extend[task](api, changes.Logged())
	lazr.Collection[label](api, "others", changes.Logged())
	_, err = api.Describe()
	assert.ErrorContains(t, err, "changes.Logged is given twice")
	assert.ErrorContains(t, err, ": changes.Logged does not belong here")

	_, err = depot[parcel](" AND hidden = 0", parcels, "ALTER TABLE parcels ADD COLUMN hidden INTEGER").Open(t.Context(), app.Options{Data: t.TempDir()})
	assert.ErrorContains(t, err, "its rules name the column hidden of parcels, which changes.Logged cannot keep")
}
