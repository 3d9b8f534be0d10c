package compile_test

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// Careless has all that a released program may have, and a Strict one may not.
type Careless struct {
	ID      int64  `bun:",pk,autoincrement" lazr:"id"`
	Name    string `lazr:"name,writable" bun:",skipupdate"`
	Typo    string `bun:",nulzero"`
	OwnerID int64
}

func (*Careless) BeforeSelect(context.Context, *bun.SelectQuery) error { return nil }

func (*Careless) BeforeUpdate(context.Context, *bun.UpdateQuery) error { return nil }

func (*Careless) Make(context.Context, lazr.None) (*kit.Shop, error) { return nil, nil }

func (c *Careless) Disown(context.Context, lazr.None) error {
	c.OwnerID = 0
	return nil
}

var ownedByCaller = lazr.SQLRule("its owner", func(c lazr.Caller) lazr.SQL { return lazr.Expr("owner_id = ?", c.ID) })

func TestWhatStrictRefusesIsOnlyToldWithoutIt(t *testing.T) {
	t.Parallel()
	const schema = "CREATE TABLE carelesses (id {{id}}, name {{text}}, typo {{text}}, owner_id BIGINT); CREATE TABLE shops (id {{id}})"
	declare := func(api *lazr.API) {
		lazr.Entry[kit.Shop](api, "shop", "/shops/{id}", lazr.Visible(lazr.Anyone))
		lazr.Entry[Careless](api, "careless", "/things/{id}", lazr.Editable(ownedByCaller), lazr.Factory("make", (*Careless).Make),
			lazr.Write("disown", (*Careless).Disown), lazr.Write("slowly", (*Careless).Disown, lazr.NoTransaction()))
	}
	_, err := kit.OwnApp(schema, declare).Declare().Describe()
	s := lazrtest.Start(t, kit.AppWith(lazr.Info{}, schema, declare))
	for _, finding := range []string{
		"(compile_test.Careless): nothing says who may see it; give it lazr.Visible",
		"bun's hook BeforeSelect is never called", "bun's hook BeforeUpdate is never called",
		"field Name: it is writable, so bun's skipupdate is passed over",
		"field Typo: the bun option",
		"operation make: nobody may edit a shop, so no rule says where one may be made",
	} {
		require.ErrorContains(t, err, finding)
		require.Contains(t, s.Log(), finding)
	}
	require.ErrorContains(t, err, "operation slowly: with lazr.NoTransaction it cannot be undone")
	require.Contains(t, s.Log(), `would refuse that" writes="PATCH of careless, careless.make, careless.disown`)

	ctx := s.Context("owner")
	require.NoError(t, lazr.Insert(ctx, &Careless{OwnerID: lazr.CallerOf(ctx).ID}))
	kit.PatchThing(s.As("owner"), 1, kit.Object{"name": "new"}).JSON().Object().HasValue("name", "new")
	s.As("owner").POST("/1.0/things/1/+op/disown").Expect().Status(http.StatusOK)
}

func TestMisplacedHandOversAreMistakes(t *testing.T) {
	api := lazr.NewAPI(lazr.Info{})
	lazr.Entry[kit.Shop](api, "shop", "/shops/{id}", lazr.HandsOver(), lazr.Afterwards(lazr.Admins), lazr.Field("id", lazr.HandsOver()))
	lazr.Collection[kit.Shop](api, "shops", lazr.Write("dust", (*Shelf).Dust, lazr.Allow(lazr.Admins), lazr.HandsOver()))
	_, err := api.Describe()
	for _, mistake := range []string{"it has both lazr.Afterwards and lazr.HandsOver", "field ID: it has lazr.Afterwards or lazr.HandsOver but is read-only", "a collection's write has no entry"} {
		require.ErrorContains(t, err, mistake)
	}
}

type Drifted struct {
	bun.BaseModel `bun:"table:things"`

	ID     int64 `bun:",pk,autoincrement" lazr:"id"`
	Absent string
	Loose  string `bun:",notnull,unique"`
	Kept   string `bun:",notnull,unique"`
	Scan   lazr.File
	ShopID int64
	Shop   *kit.Shop `lazr:"shop" bun:"rel:belongs-to,on_delete:cascade"`
}

func TestDriftIsReportedAtStartUp(t *testing.T) {
	t.Parallel()
	const schema = "CREATE TABLE things (id {{id}}, loose {{text}}, KEPT {{text}} NOT NULL UNIQUE, scan {{text}}, shop_id BIGINT REFERENCES things (id))"
	declare := func(api *lazr.API) {
		kit.Public[Drifted](api)
		lazr.Entry[kit.Shop](api, "shop", "/shops/{id}", lazr.Visible(lazr.Anyone))
	}
	storetest.Each(t, func(t *testing.T, source string) {
		lax := lazrtest.StartWith(t, kit.AppWith(lazr.Info{}, schema, declare), app.Options{DB: source})
		edited := schema + "; CREATE INDEX late ON things (loose)"
		_, err := kit.OwnApp(edited, declare).Open(t.Context(), lax.Options)
		told := lazrtest.StartWith(t, kit.AppWith(lazr.Info{}, edited, declare), lax.Options).Log()
		for _, finding := range []string{
			"entry thing (compile_test.Drifted): the table things has no column absent for the field Absent",
			"there is no table shops", "things.loose lacks NOT NULL", "things.loose lacks a unique index",
			"things.scan lacks REFERENCES lazr_files (id)", "things.shop_id lacks ON DELETE CASCADE", "0001_own",
		} {
			require.ErrorContains(t, err, finding)
			require.Contains(t, told, finding)
		}
		require.NotContains(t, strings.ToLower(err.Error()), "kept")
		require.NotContains(t, lax.Log(), "0001_own")
	})
}

func TestAPathNeedsAUniqueIndex(t *testing.T) {
	t.Parallel()
	type stall struct {
		ID     int64  `bun:",pk"`
		Name   string `lazr:"name"`
		ShopID int64
		Shop   *kit.Shop `lazr:"shop" bun:"rel:belongs-to"`
	}
	storetest.Each(t, func(t *testing.T, source string) {
		a := kit.OwnApp("CREATE TABLE shops (id {{id}}); CREATE TABLE stalls (id {{id}}, name {{text}}, shop_id BIGINT, UNIQUE (name, id))", func(api *lazr.API) {
			lazr.Entry[kit.Shop](api, "shop", "/shops/{id}", lazr.Visible(lazr.Anyone))
			lazr.Entry[stall](api, "stall", "/shops/{shop.id}/+stall/{name}")
		})
		options := app.Options{DB: source, Data: t.TempDir()}
		_, err := a.Open(t.Context(), options)
		require.ErrorContains(t, err, "two rows of stalls could have one URL; add a unique index on (shop_id, name)")
		a.Migrations = append(a.Migrations, store.Migrations{Name: "mend", Files: fstest.MapFS{"0001_index.sql": {Data: []byte("CREATE UNIQUE INDEX by_name ON stalls (name, shop_id)")}}})
		lazrtest.StartWith(t, a, options)
	})
}
