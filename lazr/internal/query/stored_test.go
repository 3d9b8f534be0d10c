package query_test

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

func TestTimesInAnyUsualSpellingArePagedAndFilteredByTheirInstant(t *testing.T) {
	t.Parallel()
	// Each is a second later than the one before, from 03:04:05 UTC.
	for name, spellings := range map[string][]any{
		"that sort as text": {"2020-01-02 03:04:05", "2020-01-02 03:04:06+00:00", "2020-01-02 03:04:07.000", "2020-01-02 03:04:08.000000+00:00", "2020-01-02 03:04:09"},
		"others": {
			"2020-01-02T03:04:05Z", "2020-01-02 05:04:06+02:00", "2020-01-01T22:04:07.000-0500", "2020-01-02 03:04:08", 1577934249, "2020-01-02T03:04:10",
			"2020-01-02 04:04:11 +0100 CET m=+0.001", 1577934252000, 2440587.5 + 1577934253/86400.0, "2020-01-02 03:04:14+00", "2020-01-02 03:04:15 UTC",
		},
	} {
		t.Run(name, func(t *testing.T) {
			s := lazrtest.Start(t, kit.EventApp())
			require.Empty(t, kit.Walk(t, s, "ws.order=at"), "so that the rows are news to the server")
			var ascending []int
			for i, spelling := range spellings {
				kit.Execute(t, s, "INSERT INTO things (id, at) VALUES (?0, ?1), (?0 + 1, ?1), (?0 + 2, ?1)", 100-3*i, spelling)
				ascending = append(ascending, 100-3*i, 101-3*i, 102-3*i)
			}
			kit.RequireOrder(t, s, "at", ascending)
			s = lazrtest.StartWith(t, kit.EventApp(), s.Options) // so that they are news to a filter too
			for i := range spellings {
				moment := fmt.Sprintf("=2020-01-02T03:04:%02d&ws.order=at", 5+i)
				require.Equal(t, ascending[3*i:3*i+3], kit.IDsAt(s, "ws.filter.at"+moment), spellings[i])
				require.Equal(t, ascending[3*i:], kit.IDsAt(s, "ws.filter.at.gte"+moment), spellings[i])
				require.Equal(t, ascending[:3*i], kit.IDsAt(s, "ws.filter.at.lt"+moment), spellings[i])
			}
			var last *kit.Event
			for _, id := range ascending {
				var err error
				last, err = lazr.Select[kit.Event]().OrderBy("at").After(last).First(s.Context("someone"))
				require.NoError(t, err)
				require.EqualValues(t, id, last.ID)
			}
		})
	}
}

func TestAnOldRowThatIsRespeltIsStillPagedOnce(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, kit.EventApp())
	kit.Execute(t, s, `WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 300)
		INSERT INTO things (at, score) SELECT datetime('2020-01-02', i || ' seconds'), i FROM n`)
	const firstFive = "ws.filter.score.lte=5&ws.order=at"
	require.Equal(t, []int{1, 2, 3, 4, 5}, kit.Walk(t, s, firstFive))
	kit.Execute(t, s, "UPDATE things SET at = replace(at, ' ', 'T') WHERE id <= 3")
	require.ElementsMatch(t, []int{1, 2, 3, 4, 5}, kit.Walk(t, s, firstFive))
	require.Equal(t, []int{1, 2, 3, 4, 5}, kit.Walk(t, s, firstFive), "now that the rows have been read")
}

func TestNullsAndDefaultsThatTheModelDoesNotExpect(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, kit.EventApp(), func(t *testing.T, s *lazrtest.Server) {
		kit.Execute(t, s, `INSERT INTO things (name, score, extra) VALUES ('b', 1, 'stored bare'), (NULL, NULL, NULL), ('', -1, NULL), (NULL, 0, NULL), ('a', NULL, NULL), (NULL, 2, NULL)`)
		kit.RequireOrder(t, s, "at", []int{1, 2, 3, 4, 5, 6})
		kit.RequireOrder(t, s, "name", []int{2, 4, 6, 3, 5, 1})
		kit.RequireOrder(t, s, "score", []int{3, 2, 4, 5, 1, 6})
		require.Equal(t, []int{6, 4, 2, 3, 5, 1}, kit.Walk(t, s, "ws.order=name,-score"))
		require.Equal(t, []int{2, 3, 4, 6}, kit.Walk(t, s, "ws.filter.name="))
		require.Equal(t, []int{2, 3, 4, 5}, kit.Walk(t, s, "ws.filter.score.lte=0"))
		s.Anonymous().GET("/1.0/things/1").Expect().JSON().Object().HasValue("extra", "stored bare")

		ctx := s.Context("someone")
		for order, want := range map[string][]int64{"name": {2, 4, 6, 3, 5, 1}, "-at": {6, 5, 4, 3, 2, 1}, "score": {3, 2, 4, 5, 1, 6}} {
			var last *kit.Event
			for _, id := range want {
				var err error
				last, err = lazr.Select[kit.Event]().OrderBy(order).After(last).First(ctx)
				require.NoError(t, err)
				require.Equal(t, id, last.ID, order)
			}
		}
		event := new(kit.Event)
		require.NoError(t, lazr.Insert(ctx, event))
		require.Greater(t, event.At.Year(), 2000)
	})
}

type Ware struct {
	bun.BaseModel `bun:"table:things"`

	ID       string          `bun:",pk" lazr:"id"`
	Code     string          `lazr:"code,writable"`
	Email    string          `lazr:"email,writable"`
	Label    *string         `lazr:"label,writable"`
	Stock    int64           `lazr:"stock,writable,filterable"`
	Least    int             `lazr:"least,writable"`
	Most     int             `lazr:"most,writable"`
	Maker    int64           `lazr:"maker,writable"`
	Batch    *string         `lazr:"batch,writable,filterable"`
	Price    decimal.Decimal `lazr:"price,writable,required"`
	Cost     decimal.Decimal `lazr:"cost,writable"`
	Data     json.RawMessage `lazr:"data,writable,required"`
	ShopID   sql.NullInt64
	Shop     *kit.Shop `lazr:"shop,writable,filterable" bun:"rel:belongs-to"`
	Internal int
}

func (w *Ware) Spoil(context.Context, lazr.None) error {
	w.Internal = -1
	return nil
}

func (w *Ware) Orphan(ctx context.Context, _ lazr.None) error {
	_, err := lazr.DB(ctx).ExecContext(ctx, "UPDATE things SET maker = 99")
	return err
}

func TestValuesThatATableRefusesNameTheirField(t *testing.T) {
	t.Parallel()
	a := kit.OwnApp(`CREATE TABLE shops (id BIGINT PRIMARY KEY); INSERT INTO shops VALUES (1);
		CREATE TABLE things (id UUID PRIMARY KEY, code VARCHAR(3) NOT NULL, email {{text}} NOT NULL, label {{text}} NOT NULL, stock INTEGER CHECK (stock >= 0),
			least BIGINT, most BIGINT, maker BIGINT REFERENCES shops, batch UUID, price NUMERIC(6, 2), cost NUMERIC, data {{text}},
			shop_id BIGINT REFERENCES shops (id), internal BIGINT CHECK (internal >= 0), UNIQUE (maker, code), CONSTRAINT "in order" CHECK ((least) <= most));
		CREATE UNIQUE INDEX by_address ON things (lower(email))`, func(api *lazr.API) {
		lazr.Entry[kit.Shop](api, "shop", "/shops/{id}", lazr.Visible(lazr.Anyone))
		kit.Public[Ware](api, lazr.Write("spoil", (*Ware).Spoil), lazr.Write("orphan", (*Ware).Orphan))
	})
	lazrtest.Each(t, a, func(t *testing.T, s *lazrtest.Server) {
		ctx, client, id := s.Context("someone"), s.As("someone"), uuid.NewString()
		ware := func(id, code string) *Ware {
			return &Ware{ID: id, Code: code, Email: code, Label: new(""), Maker: 1, Price: decimal.New(125, -1), Data: json.RawMessage("1")}
		}
		require.NoError(t, errors.Join(lazr.Insert(ctx, ware(id, "a")), lazr.Insert(ctx, ware(uuid.NewString(), "b"))))
		before := client.GET("/1.0/things/" + id).Expect().Body().Raw()

		const taken = "Another thing has the same name or another value that must be unique.\n"
		want := map[string]string{
			`{"code": "b"}`:                    "409 " + taken + "code: This value is taken.",
			`{"email": "B", "stock": 1}`:       "409 " + taken + "email: This value is taken.",
			`{"label": null}`:                  "400 label: Missing required value.",
			`{"stock": -1, "most": 3}`:         "400 stock: This value is not allowed.",
			`{"least": 1, "stock": 1}`:         "400 least: This value is not allowed.",
			`{"maker": 2, "shop": "/shops/1"}`: "400 maker: It refers to something that does not exist, or is still referred to.",
			`{"price": null}`:                  "400 price: Missing required value.",
			`{"cost": null}`:                   "400 cost: Missing required value.",
			`{"data": null}`:                   "400 data: Missing required value.",
		}
		if s.Instance.DB.Postgres() { // SQLite takes all of these
			want[`{"batch": "nope"}`] = "400 batch: Must be a UUID."
			want[`{"code": "abcd", "email": "abcd"}`] = "400 code: The value is too long, or out of range."
			want[`{"stock": 3000000000, "most": 3000000000}`] = "400 stock: The value is too long, or out of range."
			want[`{"price": "12345", "cost": "12345"}`] = "400 price: The value is too long, or out of range."
			kit.Refused(client.GET("/1.0/things").WithQuery("ws.filter.batch.gt", "nope").Expect(), 400, "ws.filter.batch.gt: Must be a UUID.")
		} else {
			want[`{"cost": "1e400"}`] = "400 cost: The value is out of range."
		}
		for changes, answer := range want {
			response := client.PATCH("/1.0/things/"+id).WithHeader("Content-Type", "application/json").WithText(changes).Expect()
			require.Equal(t, answer, fmt.Sprint(kit.StatusOf(response), " ", response.Body().Raw()), changes)
		}
		kit.Refused(client.POST("/1.0/things/"+id+"/+op/spoil").Expect(), 400, "A value is not allowed.")
		require.Contains(t, s.Log(), "internal", "the developer is told what the client is not")
		kit.Refused(client.POST("/1.0/things/"+id+"/+op/orphan").Expect(), 400, "Something would refer to what does not exist.")
		client.GET("/1.0/things/" + id).Expect().Body().IsEqual(before)

		client.GET("/1.0/things/nope").Expect().Status(http.StatusNotFound)
		kit.PatchThing(client, "nope", kit.Object{"stock": 1}).Status(http.StatusNotFound)
		client.GET("/1.0/things").WithQueryString("ws.filter.batch=nope&ws.filter.stock.lt=3000000000").Expect().JSON().Object().HasValue("total_size", 0)

		kit.PatchThing(client, id, kit.Object{"shop": "/shops/1"}).Status(kit.ContentReturned)
		client.GET("/1.0/things").WithQuery("ws.filter.shop", "/shops/1").Expect().JSON().Object().HasValue("total_size", 1)
		kit.PatchThing(client, id, kit.Object{"shop": nil}).Status(kit.ContentReturned).JSON().Object().HasValue("shop_link", nil)

		broken := ware(uuid.NewString(), "c")
		broken.Data = json.RawMessage("{")
		require.EqualError(t, lazr.Insert(ctx, broken), "data: Must be valid JSON.")
		require.EqualError(t, lazr.Insert(ctx, ware(id, "d")), taken+"id: This value is taken.")
	})
}

// Ticket leaves its key and more to the database.
type Ticket struct {
	bun.BaseModel `bun:"table:things"`

	ID      string    `bun:",pk,default:unused" lazr:"id"`
	State   kit.State `bun:",nullzero" lazr:"state"`
	Seats   int       `bun:",nullzero,default:4" lazr:"seats,writable"`
	Doubled int       `lazr:"doubled"`
	Opener  string    `bun:",skipupdate" lazr:"opener"`
}

func TestDefaultsGeneratedColumnsAndSkipUpdate(t *testing.T) {
	t.Parallel()
	a := kit.OwnApp(`CREATE TABLE things (id {{text}} PRIMARY KEY DEFAULT ('T' || 1), state {{text}} DEFAULT 'OUT', seats BIGINT,
		doubled BIGINT GENERATED ALWAYS AS (2 * seats) STORED, opener {{text}})`, func(api *lazr.API) { kit.Public[Ticket](api) })
	lazrtest.Each(t, a, func(t *testing.T, s *lazrtest.Server) {
		ctx, ticket := s.Context("someone"), &Ticket{Opener: "first"}
		require.NoError(t, lazr.Insert(ctx, ticket))
		require.Equal(t, Ticket{ID: "T1", State: "OUT", Seats: 4, Doubled: 8, Opener: "first"}, *ticket)
		require.NoError(t, lazr.Update(ctx, ticket, func() { ticket.Seats, ticket.Doubled, ticket.Opener = 5, 0, "second" }))
		s.Anonymous().GET("/1.0/things/T1").Expect().JSON().Object().ContainsSubset(kit.Object{"seats": 5, "doubled": 10, "opener": "first"})
	})
}

// Hooked keeps its text in upper case in the table, and counts its writes.
type Hooked struct {
	bun.BaseModel `bun:"table:things"`

	ID       string `bun:",pk" lazr:"id"`
	Text     string `lazr:"text,writable"`
	Writes   int    `lazr:"writes"`
	Stamped  bool   `lazr:"stamped" bun:",default:true"`
	ParentID *string
	Parent   *Hooked `lazr:"parent" bun:"rel:belongs-to"`
	steps    string
}

func (h *Hooked) BeforeAppendModel(_ context.Context, query bun.Query) error {
	h.Text, h.Writes = strings.ToUpper(h.Text), h.Writes+1
	switch query := query.(type) {
	case *bun.InsertQuery:
		if h.ID = cmp.Or(h.ID, "made"); h.Text == "AGAIN" {
			query.On("CONFLICT DO NOTHING")
		}
	case *bun.UpdateQuery:
		if h.Text == "STAMP" {
			query.Set("stamped = TRUE")
		}
	}
	if h.Text == "NO" {
		return lazr.Conflict("The hook refuses.")
	}
	return nil
}

func (h *Hooked) BeforeScanRow(context.Context) error {
	h.steps = "before" + h.Text
	return nil
}

func (h *Hooked) AfterScanRow(context.Context) error {
	h.Text, h.steps = strings.ToLower(h.Text), h.steps+" after"
	return nil
}

func note(ctx context.Context, hook string) error {
	_, err := lazr.DB(ctx).ExecContext(ctx, "INSERT INTO calls (hook) VALUES (?)", hook)
	return err
}

func (*Hooked) BeforeInsert(ctx context.Context, _ *bun.InsertQuery) error {
	return note(ctx, "BeforeInsert")
}

func (*Hooked) AfterInsert(ctx context.Context, _ *bun.InsertQuery) error {
	return note(ctx, "AfterInsert")
}

func (*Hooked) AfterUpdate(ctx context.Context, _ *bun.UpdateQuery) error {
	return note(ctx, "AfterUpdate")
}

func (*Hooked) BeforeDelete(ctx context.Context, _ *bun.DeleteQuery) error {
	return note(ctx, "BeforeDelete")
}

func (*Hooked) AfterDelete(ctx context.Context, _ *bun.DeleteQuery) error {
	return note(ctx, "AfterDelete")
}

func TestBunsHooksAreCalled(t *testing.T) {
	t.Parallel()
	a := kit.OwnApp(`CREATE TABLE things (id {{text}} PRIMARY KEY, text {{text}}, writes BIGINT, stamped BOOLEAN DEFAULT TRUE, parent_id {{text}});
		CREATE TABLE calls (id {{id}}, hook {{text}})`, func(api *lazr.API) { kit.Public[Hooked](api) })
	lazrtest.Each(t, a, func(t *testing.T, s *lazrtest.Server) {
		ctx, client := s.Context("someone"), s.As("someone")
		column := func(query string) (texts []string) {
			require.NoError(t, lazr.DB(ctx).NewRaw(query).Scan(ctx, &texts))
			return texts
		}
		require.NoError(t, lazr.Insert(ctx, &Hooked{Text: "one"}))
		kit.PatchThing(client, "made", kit.Object{"text": "two"}).JSON().Object().ContainsSubset(kit.Object{"text": "two", "writes": 2, "stamped": false})
		kit.Refused(kit.PatchThing(client, "made", kit.Object{"text": "no"}), http.StatusConflict, "The hook refuses.")
		require.Equal(t, []string{"TWO"}, column("SELECT text FROM things"))

		for range 2 {
			require.NoError(t, lazr.Insert(ctx, &Hooked{ID: "child", Text: "again", ParentID: new("made")}))
		}
		child, err := lazr.Select[Hooked]().Where("id = 'child'").First(ctx)
		require.NoError(t, err)
		require.Equal(t, []any{"before after", false, "two"}, []any{child.steps, child.Stamped, child.Parent.Text})
		kit.PatchThing(client, "child", kit.Object{"text": "stamp"}).JSON().Object().ContainsSubset(kit.Object{"text": "stamp", "stamped": true})
		require.NoError(t, lazr.Delete(ctx, child))
		require.Equal(t, strings.Fields("BeforeInsert AfterInsert AfterUpdate BeforeInsert AfterInsert BeforeInsert AfterInsert AfterUpdate BeforeDelete AfterDelete"),
			column("SELECT hook FROM calls ORDER BY id"))
	})
}

func TestAColumnThatAnotherServerWidensTakesWiderValues(t *testing.T) {
	t.Parallel()
	a := kit.OwnApp(`CREATE TABLE things (id {{id}}, at {{time}} DEFAULT now(), name VARCHAR(2), score INTEGER, extra {{text}})`, func(api *lazr.API) { kit.Public[kit.Event](api) })
	s := lazrtest.StartWith(t, a, app.Options{DB: storetest.Postgres(t)})
	ctx := s.Context("someone")
	require.NoError(t, lazr.Insert(ctx, &kit.Event{}))
	kit.RequireOrder(t, s, "score", []int{1})
	kit.Execute(t, lazrtest.StartWith(t, a, s.Options), "ALTER TABLE things ALTER score TYPE BIGINT, ALTER name TYPE TEXT")
	require.NoError(t, lazr.Insert(ctx, &kit.Event{Name: "longer", Score: 1 << 40}))
	kit.RequireOrder(t, s, "score", []int{1, 2})
}

type Folder struct {
	bun.BaseModel `bun:"table:things"`

	Key      uuid.UUID `bun:",pk"`
	ID       int       `lazr:"id"`
	Name     string    `lazr:"name,writable"`
	ParentID *uuid.UUID
	Parent   *Folder   `lazr:"parent,writable,filterable" bun:"rel:belongs-to,join:parent_id=key"`
	Children []*Folder `lazr:"children" bun:"rel:has-many,join:key=parent_id"`
}

func TestAUUIDKeyIsFoundHoweverItIsSpelt(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, kit.OwnApp(`CREATE TABLE things (key TEXT PRIMARY KEY DEFAULT (lower(hex(randomblob(16)))), id BIGINT UNIQUE, name TEXT, parent_id TEXT REFERENCES things);
		INSERT INTO things (key, id) VALUES ('AAAAAAAA-0000-4000-8000-00000000000A', 1), ('BBBBBBBB00004000800000000000000B', 2), ('CCCCCCCC-0000-4000-8000-00000000000C', 3),
			('aaaaaaaa-0000-4000-8000-00000000000d', 4), (x'aaaaaaaa00004000800000000000000e', 5)`, func(api *lazr.API) { kit.Public[Folder](api) }))
	ctx, client := s.Context("someone"), s.As("someone")
	require.Equal(t, []int{1, 2, 3, 4, 5}, kit.Walk(t, s, ""))
	var last *Folder
	for id := 1; id <= 5; id++ {
		var err error
		last, err = lazr.Select[Folder]().After(last).First(ctx)
		require.NoError(t, err)
		require.Equal(t, id, last.ID)
	}
	require.NoError(t, errors.Join(lazr.Insert(ctx, &Folder{ID: 6}), lazr.Insert(ctx, &Folder{ID: 7})), "the table makes their keys")
	for id := 1; id <= 7; id++ {
		parent := fmt.Sprint("/things/", id%7+1)
		kit.PatchThing(client, id, kit.Object{"name": "new", "parent": parent}).JSON().Object().ContainsSubset(kit.Object{"name": "new", "parent_link": s.URL + "/1.0" + parent})
		require.Equal(t, []int{id}, kit.IDsAt(s, "ws.filter.parent="+parent))
		client.GET("/1.0" + parent + "/children").Expect().JSON().Path("$.entries[*].id").IsEqual([]int{id})
	}
}

func TestAnEmptyTimeSpoilsNoPage(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, kit.EventApp())
	kit.Execute(t, s, "INSERT INTO things (at) VALUES ('2020-01-02'), (''), ('2020-01-01')")
	kit.RequireOrder(t, s, "at", []int{2, 3, 1})
}

// brittle is stored as text, and cannot be read.
type brittle string

func (*brittle) Scan(any) error { panic("broken") }

func TestAScannersPanicHoldsNoConnection(t *testing.T) {
	type vase struct {
		ID    int64  `bun:",pk,autoincrement" lazr:"id" doc:"Its number."`
		Note  string `lazr:"note,writable" doc:"What was said of it."`
		Glaze brittle
	}
	s := lazrtest.Start(t, kit.OwnApp("CREATE TABLE vases (id {{id}}, note {{text}} NOT NULL DEFAULT '', glaze {{text}} NOT NULL);", func(api *lazr.API) { kit.Public[vase](api) }))
	kit.Execute(t, s, "INSERT INTO vases (glaze) VALUES ('blue')")
	s.As("ann").PATCH("/1.0/things/1").WithJSON(kit.Object{}).Expect().Status(http.StatusInternalServerError)
	require.Contains(t, s.Log(), "panic: broken")
	kit.Execute(t, s, "DELETE FROM vases")
}

type priced struct {
	bun.BaseModel `bun:"table:things"`

	ID    int64           `bun:",pk" lazr:"id"`
	Price decimal.Decimal `lazr:"price,writable"`
}

func TestADecimalIsNeverRounded(t *testing.T) {
	a := kit.OwnApp("CREATE TABLE things (id {{id}}, price NUMERIC(30, 2)); INSERT INTO things VALUES (1, 0)", func(api *lazr.API) { kit.Public[priced](api) })
	lazrtest.Each(t, a, func(_ *testing.T, s *lazrtest.Server) {
		kit.PatchThing(s.As("ann"), 1, kit.Object{"price": "1234567890123.450"}).JSON().Path("$.price").IsEqual("1234567890123.45")
		kit.Refused(kit.PatchThing(s.As("ann"), 1, kit.Object{"price": "1234567890123.4501"}), 400, "price: The number has more digits than can be stored.")
	})
}
