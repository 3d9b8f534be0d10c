package migration_test

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/json"
	"net/netip"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/shopspring/decimal"
	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

type project struct {
	ID   int64  `bun:",pk,autoincrement"`
	Name string `lazr:"name,sortable"`
	Bugs []*bug `bun:"rel:has-many" lazr:"bugs"`
}

type bug struct {
	ID          int64 `bun:",pk,autoincrement"`
	ProjectID   int64
	Project     *project   `bun:"rel:belongs-to,on_delete:CASCADE" lazr:"project"`
	Number      int        `lazr:"number"`
	Title       string     `bun:",type:varchar(80)" lazr:"title,filterable"`
	Order       int        `bun:",default:3,nullzero,notnull" lazr:"order"`
	Due         *time.Time `lazr:"due,sortable"`
	Log         lazr.File  `lazr:"log"`
	DuplicateID *int64
	Duplicate   *bug   `bun:"rel:belongs-to,on_delete:SET NULL" lazr:"duplicate"`
	Tracker     string `bun:",unique:remote"`
	Remote      string `bun:",unique:remote"`
}

func TestNewTablesAreWrittenAsAPersonWould(t *testing.T) {
	p := newProgram(t).edit(entry[bug]("bug", "/{project.name}/{number}"), entry[project]("project", "/{name}"))
	_, err := p.run(p.build(), "check")
	require.ErrorContains(t, err, "a migration is due; write it with \"shop migration new NAME\":\n  create the table projects\n  create the table bugs")
	require.Equal(t, `-- Written by "migration new".

CREATE TABLE projects (
    id {{id}},
    name {{text}} NOT NULL
);
CREATE UNIQUE INDEX projects_unique_name ON projects (name);

CREATE TABLE bugs (
    id {{id}},
    project_id BIGINT NOT NULL REFERENCES projects (id) ON DELETE CASCADE,
    number BIGINT NOT NULL,
    title VARCHAR(80){{if postgres}} COLLATE "C"{{end}} NOT NULL,
    "order" BIGINT NOT NULL DEFAULT 3,
    due {{time}},
    log {{text}} REFERENCES lazr_files (id),
    duplicate_id BIGINT REFERENCES bugs (id) ON DELETE SET NULL,
    tracker {{text}} NOT NULL,
    remote {{text}} NOT NULL
);
CREATE UNIQUE INDEX bugs_unique_tracker_remote ON bugs (tracker, remote);
CREATE UNIQUE INDEX bugs_unique_project_number ON bugs (project_id, number);
CREATE INDEX bugs_by_project ON bugs (project_id, id);
CREATE INDEX bugs_by_title ON bugs (title, id);
CREATE INDEX bugs_by_due ON bugs (due{{if postgres}} NULLS FIRST{{end}}, id);
CREATE INDEX bugs_by_log ON bugs (log, id);
CREATE INDEX bugs_by_duplicate ON bugs (duplicate_id, id);
`, p.migrate())
	const insert = "INSERT INTO bugs (project_id, number, title, tracker, remote) VALUES "
	p.execute("INSERT INTO projects (name) VALUES ('a');" + insert + "(1, 1, 'x', 't', 'r')")
	p.serves("/bugs/a/1", `{"title": "x", "order": 3, "due": null}`)
	p.refuses(insert+"(1, 1, 'x', 't', 's')", insert+"(1, 2, 'x', 't', 'r')", insert+"(2, 2, 'x', 't', 's')")
	p.execute("DELETE FROM projects")
	p.has("SELECT count(*) FROM bugs", "0")
	p.deploy()
}

type bare struct {
	bun.BaseModel `bun:"table:samples"`

	ID int64 `bun:",pk,autoincrement"`
}

type sample struct {
	ID      int64 `bun:",pk,autoincrement"`
	Text    string
	Flag    bool
	Small   int8
	Count   uint32
	Ratio   float64
	Single  float32 `bun:",type:real"`
	Moment  time.Time
	Wait    time.Duration
	Bytes   []byte
	Digest  [4]byte
	Tags    []string
	Sizes   map[string]int `bun:",type:jsonb"`
	Place   struct{ X, Y int }
	Raw     json.RawMessage
	Extra   any `bun:",json_use_number"`
	Price   decimal.Decimal
	Cost    decimal.Decimal `bun:",type:numeric(30,2)"`
	Maybe   decimal.NullDecimal
	Token   uuid.UUID
	Other   uuid.NullUUID
	Nick    sql.NullString
	Age     sql.Null[int32]
	Seen    bun.NullTime
	Address netip.Addr
	Words   []string       `bun:",array"`
	Packed  map[string]int `bun:",msgpack"`
	Pointer *bool
	User    string `bun:"Odd {{name}}"`
}

func TestEveryTypeGetsAColumnAndOldRowsReadAsZero(t *testing.T) {
	moment := time.Date(2020, 1, 2, 3, 4, 5, 6000, time.UTC)
	exact := decimal.RequireFromString("12345678901234567890.12")
	full := sample{
		Text: "007", Flag: true, Small: -3, Count: 1 << 31, Ratio: 0.1, Single: 0.5, Moment: moment, Wait: time.Hour, Bytes: []byte{0, 1}, Digest: [4]byte{1},
		Tags: []string{"a"}, Sizes: map[string]int{"s": 1}, Raw: []byte(`{"b": 1.0}`), Extra: "x", Price: exact, Cost: exact, Maybe: decimal.NewNullDecimal(exact),
		Token: uuid.New(), Other: uuid.NullUUID{UUID: uuid.New(), Valid: true}, Nick: sql.NullString{Valid: true}, Age: sql.Null[int32]{V: 4, Valid: true},
		Seen: bun.NullTime{Time: moment}, Address: netip.MustParseAddr("192.0.2.1"), Words: []string{"w"}, Packed: map[string]int{"p": 2}, Pointer: new(false), User: "u",
	}
	p := newProgram(t)
	p.edit(entry[bare]("sample", "/{ID}")).migrate()
	p.execute("INSERT INTO samples DEFAULT VALUES")
	require.NotContains(t, p.edit(entry[sample]("sample", "/{ID}")).migrate(), "new_samples", "SQLite needs no rebuild")
	p.then(func(d *deployment) {
		ctx, added, zero := d.instance.Service.Context(d.t.Context(), lazr.Caller{}), full, sample{}
		require.NoError(d.t, lazr.Transact(ctx, func(ctx context.Context) error { return cmp.Or(lazr.Insert(ctx, &added), lazr.Insert(ctx, &zero)) }))
		rows, err := lazr.Select[sample]().All(ctx)
		require.NoError(d.t, err)
		want, err := json.Marshal([]sample{{ID: 1}, added, zero})
		require.NoError(d.t, err)
		got, err := json.Marshal(rows)
		require.NoError(d.t, err)
		require.JSONEq(d.t, string(want), string(got))
	})
	p.deploy()
}

type hen struct {
	ID    int64 `bun:",pk,autoincrement"`
	EggID *int64
	Egg   *egg `bun:"rel:belongs-to" lazr:"egg"`
}

type egg struct {
	ID    int64 `bun:",pk,autoincrement"`
	HenID int64
	Hen   *hen `bun:"rel:belongs-to" lazr:"hen"`
}

func TestTablesThatReferToEachOtherAreMadeAndDropped(t *testing.T) {
	p := newProgram(t)
	p.edit(entry[hen]("hen", "/{ID}"), entry[egg]("egg", "/{ID}")).migrate()
	p.execute("INSERT INTO hens DEFAULT VALUES; INSERT INTO eggs (hen_id) VALUES (1); UPDATE hens SET egg_id = 1")
	p.refuses("UPDATE hens SET egg_id = 2", "UPDATE eggs SET hen_id = 2")
	p.then((*deployment).restore)
	p.edit(entry[bare]("sample", "/{ID}")).stops(nil, "No model has the table hens. Give --drop hens", "--keep eggs")
	p.stops([]string{"--drop=hens", "--keep=eggs"}, "hens cannot be dropped while eggs refers to it")
	p.migrate("--drop=hens,eggs")
	p.lacks("SELECT 1 FROM hens", "SELECT 1 FROM eggs")
	p.deploy()
}

func TestAHasManyGivesItsChildAForeignKey(t *testing.T) {
	type leaf struct {
		ID     int64 `bun:",pk,autoincrement"`
		TreeID int64
	}
	type tree struct {
		ID     int64   `bun:",pk,autoincrement"`
		Leaves []*leaf `bun:"rel:has-many" lazr:"leaves"`
	}
	p := newProgram(t)
	require.Contains(t, p.edit(entry[leaf]("leaf", "/{ID}"), entry[tree]("tree", "/{ID}")).migrate(), "(tree_id, id);")
	p.execute("INSERT INTO trees DEFAULT VALUES; INSERT INTO leafs (tree_id) VALUES (1)")
	p.refuses("DELETE FROM trees")
	p.deploy()
}

func TestTwoTypesShareATable(t *testing.T) {
	type titled struct {
		bun.BaseModel `bun:"table:samples"`

		ID    int64  `bun:",pk,autoincrement"`
		Title string `lazr:"title"`
	}
	type numbered struct {
		bun.BaseModel `bun:"table:samples"`

		ID    int64 `bun:",pk,autoincrement"`
		Title int
	}
	p := newProgram(t)
	p.edit(entry[titled]("titled", "/{ID}"), entry[numbered]("numbered", "/{ID}")).stops(nil, "titled.Title and numbered.Title share the column samples.title")
	p.edit(entry[bare]("sample", "/{ID}"), entry[titled]("titled", "/{ID}")).migrate()
	p.execute("INSERT INTO samples DEFAULT VALUES")
	p.serves("/titleds/1", `{"title": ""}`)
	p.deploy()
}

func TestAFieldThatNoColumnServesIsNamed(t *testing.T) {
	type odd struct {
		ID       int64  `bun:",pk,autoincrement"`
		Number   int64  `bun:",autoincrement"`
		State    string `bun:",default:open"`
		Anything any
		ParentID int64
		Parent   *odd `bun:"rel:belongs-to,on_delete:SET NULL"`
	}
	newProgram(t).edit(entry[odd]("odd", "/{ID}")).stops(nil,
		"Take autoincrement or identity off odd.Number", "The default of odd.State, open,", "Tag odd.Anything with one", "SET NULL, which odd.ParentID cannot be")
}

func TestJoinTablesAccountsAndCompositeKeys(t *testing.T) {
	type label struct {
		Shop string `bun:",pk" lazr:"shop"`
		Name string `bun:",pk" lazr:"name"`
	}
	type item struct {
		ID      uuid.UUID `bun:",pk" lazr:"id"`
		MakerID int64     `lazr:"maker,creator"`
		OwnerID *int64
		Owner   *accounts.Account `bun:"rel:belongs-to" lazr:"owner"`
		Labels  []*label          `bun:"m2m:labellings,join:Item=Label" lazr:"labels"`
	}
	type labelling struct {
		ItemID    uuid.UUID `bun:",pk"`
		Item      *item     `bun:"rel:belongs-to"`
		LabelShop string    `bun:",pk"`
		LabelName string    `bun:",pk"`
		Label     *label    `bun:"rel:belongs-to,on_delete:RESTRICT"`
	}
	p := newProgram(t).edit(lazr.Table[labelling], entry[accounts.Account]("account", "/{name}"), entry[item]("item", "/{id}"), entry[label]("label", "/{shop}/{name}"))
	require.Equal(t, `-- Written by "migration new".

CREATE TABLE items (
    id {{uuid}} NOT NULL PRIMARY KEY,
    maker_id BIGINT NOT NULL REFERENCES lazr_accounts (id),
    owner_id BIGINT REFERENCES lazr_accounts (id)
);
CREATE INDEX items_by_maker ON items (maker_id, id);
CREATE INDEX items_by_owner ON items (owner_id, id);

CREATE TABLE labels (
    shop {{text}} NOT NULL,
    name {{text}} NOT NULL,
    PRIMARY KEY (shop, name)
);

CREATE TABLE labellings (
    item_id {{uuid}} NOT NULL REFERENCES items (id) ON DELETE CASCADE,
    label_shop {{text}} NOT NULL,
    label_name {{text}} NOT NULL,
    PRIMARY KEY (item_id, label_shop, label_name),
    FOREIGN KEY (label_shop, label_name) REFERENCES labels (shop, name) ON DELETE RESTRICT
);
CREATE INDEX labellings_by_label_shop_label_name ON labellings (label_shop, label_name, item_id);
`, p.migrate())
	p.deploy()
}
