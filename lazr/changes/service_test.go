package changes_test

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/fstest"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/google/uuid"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store"
)

// space has a UUID for its key, and is seen by its members unless it is open.
type space struct {
	ID      uuid.UUID `bun:",pk"`
	Name    string    `lazr:"name,writable"`
	IsOpen  bool      `lazr:"is_open,writable"`
	OwnerID int64
	Owner   *accounts.Account   `lazr:"owner,creator" bun:"rel:belongs-to"`
	Members []*accounts.Account `lazr:"members,writable" bun:"m2m:seats,join:Space=Person"`
}

type seat struct {
	SpaceID  uuid.UUID         `bun:",pk"`
	Space    *space            `bun:"rel:belongs-to"`
	PersonID int64             `bun:",pk"`
	Person   *accounts.Account `bun:"rel:belongs-to"`
}

// sheet has a composite key, and a path that goes through its space.
type sheet struct {
	SpaceID  uuid.UUID `bun:",pk"`
	Space    *space    `lazr:"space,initial" bun:"rel:belongs-to"`
	Slug     string    `lazr:"slug,writable" bun:",pk"`
	Text     string    `lazr:"text,writable"`
	Secret   string    `lazr:"secret,writable"`
	IsDraft  bool      `lazr:"is_draft,writable"`
	AuthorID int64
	Author   *accounts.Account `lazr:"author,creator" bun:"rel:belongs-to"`
}

// task is deleted softly, and is hidden by a space that is not in its path.
type task struct {
	ID      int64 `bun:",pk,autoincrement"`
	SpaceID uuid.UUID
	Space   *space `lazr:"space,writable" bun:"rel:belongs-to"`
	Title   string `lazr:"title,writable"`
	Notes   string `lazr:"notes,writable"`
	Views   int64  `lazr:"views"`
	LabelID *int64
	Label   *label    `lazr:"label,writable" bun:"rel:belongs-to"`
	Marks   []*label  `lazr:"marks,writable" bun:"m2m:markings"`
	Deleted time.Time `bun:",soft_delete,nullzero"`
}

type marking struct {
	TaskID  int64  `bun:",pk"`
	Task    *task  `bun:"rel:belongs-to"`
	LabelID int64  `bun:",pk"`
	Label   *label `bun:"rel:belongs-to"`
}

// label is not logged.
type label struct {
	ID       int64  `bun:",pk,autoincrement"`
	Name     string `lazr:"name,initial"`
	IsSecret bool   `lazr:"is_secret,initial"`
}

const tables = `
CREATE TABLE spaces (id {{uuid}} PRIMARY KEY, name {{text}} NOT NULL UNIQUE, is_open BOOLEAN NOT NULL, owner_id BIGINT NOT NULL REFERENCES lazr_accounts (id));
CREATE TABLE seats (space_id {{uuid}} NOT NULL REFERENCES spaces (id) ON DELETE CASCADE, person_id BIGINT NOT NULL REFERENCES lazr_accounts (id), PRIMARY KEY (space_id, person_id));
CREATE TABLE sheets (space_id {{uuid}} NOT NULL REFERENCES spaces (id) ON DELETE CASCADE, slug {{text}} NOT NULL, text {{text}} NOT NULL, secret {{text}} NOT NULL,
	is_draft BOOLEAN NOT NULL, author_id BIGINT NOT NULL REFERENCES lazr_accounts (id), PRIMARY KEY (space_id, slug));
CREATE TABLE labels (id {{id}}, name {{text}} NOT NULL UNIQUE, is_secret BOOLEAN NOT NULL);
CREATE TABLE tasks (id {{id}}, space_id {{uuid}} NOT NULL REFERENCES spaces (id) ON DELETE CASCADE, title {{text}} NOT NULL, notes {{text}} NOT NULL, views BIGINT NOT NULL,
	label_id BIGINT REFERENCES labels (id) ON DELETE SET NULL, deleted {{time}});
CREATE TABLE markings (task_id BIGINT NOT NULL REFERENCES tasks (id) ON DELETE CASCADE, label_id BIGINT NOT NULL REFERENCES labels (id) ON DELETE CASCADE, PRIMARY KEY (task_id, label_id));`

var views = lazr.NewTally("views", func(ctx context.Context, id, count int64) error {
	viewed, err := lazr.Select[task]().Where("task.id = ?", id).First(ctx)
	if err != nil {
		return err
	}
	return lazr.Update(ctx, viewed, func() { viewed.Views += count })
})

func declare() *lazr.API {
	api := lazr.NewAPI(lazr.Info{Title: "Office", Strict: true})
	accounts.Publish(api, lazr.Anyone)
	create := func(name string) lazr.Option { return lazr.Create(name, lazr.Allow(lazr.SignedIn), lazr.HandsOver()) }
	lazr.Table[seat](api)
	lazr.Table[marking](api)
	lazr.Collection[space](api, "spaces", create("newSpace"))
	lazr.Entry[space](api, "space", "/spaces/{name}", changes.Logged(), lazr.Deletable(), lazr.HandsOver(),
		lazr.Visible(lazr.AnyOf(lazr.Admins, lazr.FieldIs("is_open", true), lazr.CallerIs("owner"), lazr.CallerIn("members"))),
		lazr.Editable(lazr.AnyOf(lazr.Admins, lazr.CallerIs("owner"))))
	lazr.Collection[sheet](api, "sheets", create("newSheet"))
	lazr.Entry[sheet](api, "sheet", "/spaces/{space.name}/+sheet/{slug}", changes.Logged(), lazr.Deletable(), lazr.HandsOver(),
		lazr.Visible(lazr.AnyOf(lazr.Admins, lazr.Not(lazr.FieldIs("is_draft", true)), lazr.CallerIs("author"))),
		lazr.Editable(lazr.AnyOf(lazr.CallerIs("author"), lazr.CanEdit("space"))),
		lazr.Field("secret", lazr.Visible(lazr.AnyOf(lazr.Admins, lazr.CallerIs("author")))))
	lazr.Collection[task](api, "tasks", create("newTask"))
	lazr.Entry[task](api, "task", "/tasks/{ID}", changes.Logged(), lazr.Deletable(), lazr.HandsOver(),
		lazr.Visible(lazr.CanSee("space")), lazr.Editable(lazr.SignedIn),
		lazr.Field("notes", lazr.Visible(lazr.FuncRule("administrators", func(_ context.Context, caller lazr.Caller, _ *task) (bool, error) { return caller.Admin, nil }))),
		lazr.Read("view", func(t *task, ctx context.Context, _ lazr.None) (bool, error) { return true, views.Count(ctx, t.ID) }),
		lazr.Write("shout", func(t *task, _ context.Context, _ lazr.None) error { t.Title = strings.ToUpper(t.Title); return nil }))
	lazr.Collection[label](api, "labels", create("newLabel"))
	lazr.Entry[label](api, "label", "/labels/{name}", lazr.Visible(lazr.AnyOf(lazr.Admins, lazr.FieldIs("is_secret", false))), lazr.Deletable(lazr.Allow(lazr.Admins)))
	return api
}

func migrations(scripts ...string) []store.Migrations {
	files := fstest.MapFS{}
	for i, script := range scripts {
		files["000"+string(rune('1'+i))+"_office.sql"] = &fstest.MapFile{Data: []byte(script)}
	}
	return []store.Migrations{{Name: "office", Files: files}}
}

func office() app.App {
	return app.App{Name: "office", Declare: declare, Migrations: migrations(tables)}.With(changes.Part())
}

type object = map[string]any

// user is a client that follows the feed.
type user struct {
	*httpexpect.Expect
	t      *testing.T
	cursor string
}

type event struct {
	Kind, Type, Cursor string
	Link               string `json:"entry_link"`
	Date               time.Time
	Fields             []string
}

// String gives the kind, the path and any fields.
func (e event) String() string {
	_, path, _ := strings.Cut(e.Link, "/1.0/")
	return strings.Join(append([]string{e.Kind, path}, e.Fields...), " ")
}

type page struct {
	Changes []event
	Cursor  string
	More    bool
}

// following starts at the present.
func following(t *testing.T, client *httpexpect.Expect) *user {
	t.Helper()
	u := &user{Expect: client, t: t}
	u.cursor = u.page("").Cursor
	return u
}

func (u *user) page(query string) (p page) {
	u.t.Helper()
	u.GET("/1.0/+changes").WithQueryString(query).Expect().Status(http.StatusOK).JSON().Decode(&p)
	return p
}

// news reads to the end of the feed.
func (u *user) news() (all []event) {
	u.t.Helper()
	for more := true; more; {
		p := u.page("after=" + u.cursor)
		all, u.cursor, more = append(all, p.Changes...), p.Cursor, p.More
	}
	return all
}

// hears checks all that the feed has for the user since the last time.
func (u *user) hears(want ...string) {
	u.t.Helper()
	var got []string
	for _, e := range u.news() {
		got = append(got, e.String())
	}
	if !slices.Equal(got, want) {
		u.t.Errorf("the feed has %q, want %q", got, want)
	}
}

func (u *user) create(collection string, fields object) {
	u.t.Helper()
	u.succeeds(u.POST("/1.0/" + collection).WithJSON(fields))
}

func (u *user) patch(path string, fields object) {
	u.t.Helper()
	u.succeeds(u.PATCH("/1.0/" + path).WithJSON(fields))
}

func (u *user) remove(path string) {
	u.t.Helper()
	u.succeeds(u.DELETE("/1.0/" + path))
}

func (u *user) succeeds(request *httpexpect.Request) {
	u.t.Helper()
	answer := request.Expect()
	if body, raw := answer.Body().Raw(), answer.Raw(); raw.StatusCode >= http.StatusBadRequest { //nolint:bodyclose // Body closes it
		u.t.Fatalf("%s: %s", raw.Status, body)
	}
}

// cast is an administrator, two ordinary accounts and an anonymous caller.
type cast struct{ root, ada, bob, anyone *user }

func castOf(t *testing.T, s *lazrtest.Server) cast {
	t.Helper()
	return cast{following(t, s.AsAdmin("root")), following(t, s.As("ada")), following(t, s.As("bob")), following(t, s.Anonymous())}
}

// skip moves everyone to the present.
func (c cast) skip() {
	for _, u := range []*user{c.root, c.ada, c.bob, c.anyone} {
		u.news()
	}
}

func each(t *testing.T, test func(*testing.T, *lazrtest.Server, cast)) {
	t.Helper()
	t.Parallel()
	lazrtest.Each(t, office(), func(t *testing.T, s *lazrtest.Server) { test(t, s, castOf(t, s)) })
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
