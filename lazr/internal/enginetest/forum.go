package enginetest

import (
	"context"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/shopspring/decimal"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

// Board, Post and Label are a forum that is declared with no SQL and almost no methods.
type Board struct {
	ID      int64  `bun:",pk,autoincrement"`
	Name    string `lazr:"name,initial,filterable"`
	Private bool   `lazr:"is_private,writable,filterable"`
	Motto   string `lazr:"motto,writable,filterable"`
	OwnerID int64
	Owner   *accounts.Account   `lazr:"owner,creator,filterable" bun:"rel:belongs-to"`
	Members []*accounts.Account `lazr:"members,writable,filterable" bun:"m2m:seats,join:Board=Person"`
	Posts   []*Post             `lazr:"posts,filterable" bun:"rel:has-many"`
	Seats   []*Seat             `bun:"rel:has-many"`
	Deleted time.Time           `bun:",soft_delete,nullzero"`
}

type Seat struct {
	BoardID  int64             `bun:",pk"`
	Board    *Board            `bun:"rel:belongs-to"`
	PersonID int64             `bun:",pk"`
	Person   *accounts.Account `bun:"rel:belongs-to"`
	Chairs   bool
	Since    time.Time `lazr:",created"`
	AddedBy  int64     `lazr:",creator"`
}

type Post struct {
	ID       int64 `bun:",pk,autoincrement" lazr:"id"`
	BoardID  int64
	Board    *Board          `lazr:"board,initial,filterable" bun:"rel:belongs-to"`
	Title    string          `lazr:"title,writable,filterable,renamed=devel:subject" jsonschema:"minLength=1"`
	Slug     string          `lazr:"slug"`
	State    State           `lazr:"state,filterable" default:"On Shelf"`
	Votes    *int            `lazr:"votes,writable,filterable"`
	Price    decimal.Decimal `lazr:"price,writable,filterable" jsonschema:"minimum=-0.1,exclusiveMaximum=1000"`
	Open     bool            `lazr:"is_open,writable,filterable" bun:",default:true"`
	Pinned   bool            `lazr:"is_pinned,writable"`
	Picture  lazr.File       `lazr:"picture,writable"`
	AuthorID int64
	Author   *accounts.Account `lazr:"author,creator,filterable" bun:"rel:belongs-to"`
	ParentID *int64
	Parent   *Post     `lazr:"parent,writable,filterable" bun:"rel:belongs-to"`
	Labels   []*Label  `lazr:"labels,writable,filterable,renamed=devel:topic_tags" bun:"m2m:labellings"`
	Created  time.Time `lazr:"date_created,created"`
	Changed  time.Time `lazr:"date_changed,changed"`
}

// Label is seen only by its maker while it is secret.
type Label struct {
	Name    string `bun:",pk" lazr:"name,initial,filterable"`
	Secret  bool   `lazr:"is_secret,writable"`
	MakerID int64  `lazr:",creator"`
}

type Labelling struct {
	PostID    int64  `bun:",pk"`
	Post      *Post  `bun:"rel:belongs-to"`
	LabelName string `bun:",pk"`
	Label     *Label `bun:"rel:belongs-to"`
}

const forumTables = `
	CREATE TABLE boards (id {{id}}, name {{text}} NOT NULL UNIQUE, private BOOLEAN NOT NULL, motto {{text}} NOT NULL,
		owner_id BIGINT NOT NULL REFERENCES lazr_accounts (id), deleted {{time}});
	CREATE TABLE seats (board_id BIGINT REFERENCES boards (id), person_id BIGINT REFERENCES lazr_accounts (id), chairs BOOLEAN NOT NULL,
		since {{time}} NOT NULL, added_by BIGINT NOT NULL, PRIMARY KEY (board_id, person_id));
	CREATE TABLE posts (id {{id}}, board_id BIGINT NOT NULL REFERENCES boards (id), title {{text}} NOT NULL, slug {{text}} NOT NULL, state {{text}} NOT NULL,
		votes BIGINT, price {{if postgres}}NUMERIC(40, 20){{else}}TEXT{{end}} NOT NULL, open BOOLEAN NOT NULL, pinned BOOLEAN NOT NULL, picture {{text}} REFERENCES lazr_files (id),
		author_id BIGINT NOT NULL REFERENCES lazr_accounts (id), parent_id BIGINT REFERENCES posts (id), created {{time}} NOT NULL, changed {{time}} NOT NULL);
	CREATE TABLE labels (name {{text}} PRIMARY KEY, secret BOOLEAN NOT NULL, maker_id BIGINT NOT NULL);
	CREATE TABLE labellings (post_id BIGINT REFERENCES posts (id) ON DELETE CASCADE, label_name {{text}} REFERENCES labels (name), PRIMARY KEY (post_id, label_name))`

func DeclareForum(api *lazr.API) {
	owner, maker := lazr.CallerIs("owner"), lazr.CallerIs("MakerID")
	accounts.Publish(api, lazr.Anyone)
	lazr.Collection[Board](api, "boards", lazr.Create("newBoard", lazr.Allow(lazr.SignedIn)))
	lazr.Entry[Board](api, "board", "/boards/{name}",
		lazr.Visible(lazr.AnyOf(owner, lazr.CallerIn("members"), lazr.FieldIs("is_private", false))), lazr.Editable(owner),
		lazr.Field("motto", lazr.Visible(lazr.AnyOf(lazr.Admins, owner))),
		lazr.Field("posts", lazr.Create("newPost", lazr.Allow(lazr.SignedIn))),
		lazr.Deletable())
	lazr.Collection[Post](api, "posts", lazr.Create("newPost", lazr.Allow(lazr.SignedIn)),
		lazr.Read("held", func(_ struct{}, ctx context.Context, _ lazr.None) ([]*Post, error) {
			return lazr.Select[Post]().All(ctx)
		}, lazr.Scopes("browse")))
	lazr.Entry[Post](api, "post", "/posts/{id}",
		lazr.Visible(lazr.CanSee("board")), lazr.Editable(lazr.AnyOf(lazr.CallerIs("author"), lazr.CanEdit("board"))),
		lazr.Field("is_pinned", lazr.Editable(lazr.CanEdit("board"))),
		lazr.Field("labels", lazr.Create("newLabel")),
		lazr.Field("slug", lazr.Mutator(func(p *Post, _ context.Context, slug string) error {
			p.Slug = strings.ToLower(slug)
			return nil
		})),
		lazr.Field("picture", lazr.Accepts(func(_ context.Context, upload *lazr.Upload) error {
			if upload.Size() > 10 {
				return lazr.Invalid("picture", "Too large.")
			}
			return nil
		})),
		lazr.Deletable())
	lazr.Collection[Label](api, "labels", lazr.Create("newLabel", lazr.Allow(lazr.SignedIn)),
		lazr.Read("held", func(_ struct{}, ctx context.Context, _ lazr.None) ([]*Label, error) {
			return lazr.Select[Label]().All(ctx)
		}))
	lazr.Entry[Label](api, "label", "/labels/{name}", lazr.Visible(lazr.AnyOf(maker, lazr.FieldIs("is_secret", false))), lazr.Editable(maker))
	lazr.Table[Seat](api)
	lazr.Table[Labelling](api)
}

func ForumApp() app.App {
	return AppWith(lazr.Info{Strict: true, Versions: []string{"1.0", "devel"}}, forumTables, DeclareForum)
}

// Forum is a running forum, in which ann has the board "hall".
type Forum struct {
	*lazrtest.Server
	Ann, Bob *httpexpect.Expect
}

func EachForum(t *testing.T, test func(t *testing.T, f Forum)) {
	t.Helper()
	t.Parallel()
	lazrtest.Each(t, ForumApp(), func(t *testing.T, s *lazrtest.Server) {
		f := Forum{s, s.As("ann"), s.As("bob")}
		Make(f.Ann, "boards", Object{"name": "hall"})
		test(t, f)
	})
}

// Make posts fields to a collection, and returns the new entry.
func Make(client *httpexpect.Expect, collection string, fields Object) *httpexpect.Object {
	return client.POST("/1.0/" + collection).WithJSON(fields).Expect().Status(http.StatusCreated).JSON().Object()
}

// Paths lists a batch's entries by their paths, with spaces between. The address may have a query.
func Paths(client *httpexpect.Expect, address string) string {
	path, query, _ := strings.Cut(address, "?")
	return PathsIn(client.GET("/1.0/" + path).WithQueryString(query).Expect().Status(http.StatusOK).JSON().Object())
}

func PathsIn(batch *httpexpect.Object) string {
	var paths []string
	for _, entry := range batch.Value("entries").Array().Raw() {
		_, path, _ := strings.Cut(entry.(Object)["self_link"].(string), "/1.0/")
		paths = append(paths, path)
	}
	return strings.Join(paths, " ")
}
