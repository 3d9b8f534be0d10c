package entries_test

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/uptrace/bun"

	"github.com/gantry-ws/gantry/lazr"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestAPostMakesAnEntryFromItsFields(t *testing.T) {
	kit.EachForum(t, func(t *testing.T, f kit.Forum) {
		root := f.URL + "/1.0/"
		kit.Make(f.Bob, "labels", kit.Object{"name": "news"})
		made := f.Bob.POST("/1.0/posts").WithJSON(kit.Object{"board_link": "/boards/hall", "title": "Hello", "slug": "HI", "price": 1.5, "labels": []string{"/labels/news"}}).
			Expect().Status(http.StatusCreated)
		made.Header("Location").IsEqual(root + "posts/1")
		made.JSON().Object().ContainsSubset(kit.Object{
			"title": "Hello", "slug": "hi", "price": "1.5", "state": "On Shelf", "is_open": true, "votes": nil, "author_link": root + "~bob", "board_link": root + "boards/hall",
		})
		read := f.Bob.GET("/1.0/posts/1").Expect()
		read.Body().IsEqual(made.Body().Raw())
		read.Header("ETag").IsEqual(made.Header("ETag").Raw())
		assert.Equal(t, "labels/news", kit.Paths(f.Bob, "posts/1/labels"))

		kit.Make(f.Bob, "boards/hall/posts", kit.Object{"title": "Scoped", "is_open": false, "parent": made.JSON().Raw()}).
			ContainsSubset(kit.Object{"board_link": root + "boards/hall", "is_open": false, "parent_link": root + "posts/1"})
		kit.Make(f.Bob, "posts/2/labels", kit.Object{"name": "fresh"})
		assert.Equal(t, "labels/fresh", kit.Paths(f.Bob, "posts/2/labels"))

		f.Bob.POST("/1.0/boards/hall").WithFormField("ws.op", "newPost").WithFormField("title", "By name").Expect().Status(http.StatusCreated).Header("Location").IsEqual(root + "posts/3")
		f.Bob.POST("/devel/boards/hall/posts").WithQuery("ws.expand", "board").WithMultipart().WithFormField("subject", "Pictured").WithFileBytes("picture", "a.png", []byte("image")).
			Expect().Status(http.StatusCreated).JSON().Path("$.board.name").IsEqual("hall")
		f.Bob.GET("/1.0/posts/4/picture").Expect().Body().IsEqual("image")

		kit.Atomically(f.Bob, kit.Object{"name": "b", "method": "POST", "path": "/boards", "body": kit.Object{"name": "own"}},
			kit.Object{"method": "POST", "path": "$b/posts", "body": kit.Object{"title": "Step"}}).Expect().Status(http.StatusOK)
		for range 2 {
			f.Bob.POST("/1.0/boards/own/posts").WithHeader("Idempotency-Key", "k").WithJSON(kit.Object{"title": "Once"}).Expect().Status(http.StatusCreated).JSON().Path("$.id").IsEqual(6)
		}
		assert.Equal(t, "posts/5 posts/6", kit.Paths(f.Bob, "boards/own/posts"))
	})
}

func TestARefusedCreationLeavesNothing(t *testing.T) {
	kit.EachForum(t, func(t *testing.T, f kit.Forum) {
		kit.Make(f.Ann, "boards", kit.Object{"name": "den", "is_private": true})
		for _, tried := range []struct {
			path, body string
			status     int
			want       string
		}{
			{"posts", `{}`, 400, "board: Required input is missing.\ntitle: Required input is missing."},
			{"posts", `{"board": "/boards/den", "title": "t"}`, 400, `board: No such object "/boards/den".`},
			{"posts", `{"board": "/boards/hall", "board_link": "/boards/hall", "title": "t"}`, 400, "board_link: Send either this or board, not both."},
			{"boards/den/posts", `{"title": "t"}`, 404, "There is nothing at this address."},
			{"boards/hall/posts", `{"title": ""}`, 400, "title: Must be at least 1 character long."},
			{"boards/hall/posts", `{"title": "t", "titel": "t"}`, 400, `titel: No such parameter. Did you mean "title"?`},
			{"boards/hall/posts", `{"title": "t", "author": "/~ann", "board": "/boards/hall", "state": "On Loan"}`, 400,
				"author: This field cannot be given here.\nboard: This field cannot be given here.\nstate: This field cannot be given here."},
			{"boards/hall/posts", `{"title": "t", "is_pinned": true}`, 403, "Only whoever may edit its board may change is_pinned."},
			{"boards/hall/posts", `{"title": "t", "price": "1000"}`, 400, "price: Must be less than 1000."},
			{"boards/hall/posts", `{"title": "t", "price": "-0.10000000000000000001"}`, 400, "price: Must be at least -0.1."},
			{"boards/hall/posts", `{"title": "t", "price": "1,5"}`, 400, `price: Expected a decimal number, such as "12.50".`},
			{"boards/hall/posts", `{"title": "t", "price": 1e999999999}`, 400, "price: The value is out of range."},
			{"boards", `{"name": "+op"}`, 400, "name: This value cannot be part of a URL."},
			{"boards", `{"name": "hall"}`, 409, "Another board has the same name or another value that must be unique.\nname: This value is taken."},
			{"boards/hall/members", `{}`, 405, "This resource answers only GET, HEAD, PUT, PATCH."},
		} {
			kit.Refused(f.Bob.POST("/1.0/"+tried.path).WithHeader("Content-Type", "application/json").WithBytes([]byte(tried.body)).Expect(), tried.status, tried.want)
		}
		kit.Refused(f.Bob.POST("/1.0/boards/hall/posts").WithMultipart().WithFormField("title", "t").WithFileBytes("picture", "a", make([]byte, 11)).Expect(), 400, "picture: Too large.")
		f.Anonymous().POST("/1.0/boards/hall/posts").WithJSON(kit.Object{"title": "t"}).Expect().Status(http.StatusUnauthorized)
		assert.Empty(t, kit.Paths(f.Ann, "posts"))
		kit.Make(f.Ann, "boards/hall/posts", kit.Object{"title": "t", "is_pinned": true})
		kit.Make(f.Bob, "boards/hall/posts", kit.Object{"title": "t", "is_pinned": false})
	})
}

func TestTimesAndCreatorsAreKept(t *testing.T) {
	kit.EachForum(t, func(t *testing.T, f kit.Forum) {
		ctx, long, start := f.Context("bob"), time.Date(2001, 2, 3, 4, 5, 6, 0, time.UTC), time.Now().Add(-time.Minute)
		fresh := &kit.Post{BoardID: 1, Title: "Fresh", State: "IN"}
		require.NoError(t, lazr.Insert(ctx, fresh))
		assert.Equal(t, "bob", fresh.Author.Name)
		assert.True(t, fresh.Created.After(start) && fresh.Changed.Equal(fresh.Created))

		imported := &kit.Post{BoardID: 1, Title: "Imported", State: "IN", AuthorID: lazr.CallerOf(f.Context("ann")).ID, Created: long, Changed: long}
		require.NoError(t, lazr.Insert(ctx, imported))
		kit.Make(f.Ann, "labels", kit.Object{"name": "a"})
		hasChanged := func(changes kit.Object) bool {
			require.NoError(t, lazr.Update(ctx, imported, func() { imported.Changed = imported.Changed.Add(time.Second) }))
			shown := f.Ann.PATCH("/1.0/posts/2").WithJSON(changes).Expect().Status(kit.ContentReturned).JSON().Object()
			shown.ContainsSubset(kit.Object{"date_created": "2001-02-03T04:05:06.000000+00:00", "author_link": f.URL + "/1.0/~ann"})
			return shown.Value("date_changed").String().AsDateTime(time.RFC3339).Raw().After(start)
		}
		assert.False(t, hasChanged(kit.Object{"title": "Imported", "labels": []string{}}))
		assert.True(t, hasChanged(kit.Object{"title": "Edited"}))
		assert.True(t, hasChanged(kit.Object{"labels": []string{"/labels/a"}}))

		nobody := f.Instance.Service.Context(context.Background(), lazr.Caller{})
		assert.True(t, lazr.IsForbidden(lazr.Insert(nobody, &kit.Post{BoardID: 1, Title: "Nobody's", State: "IN"})))
	})
}

func TestASoftlyDeletedEntryIsGoneByEveryWay(t *testing.T) {
	kit.EachForum(t, func(t *testing.T, f kit.Forum) {
		kit.Make(f.Bob, "boards/hall/posts", kit.Object{"title": "Kept"})
		f.Bob.DELETE("/1.0/boards/hall").Expect().Status(http.StatusForbidden)
		f.Ann.DELETE("/1.0/boards/hall").Expect().Status(http.StatusOK)
		for _, path := range []string{"boards/hall", "boards/hall/posts", "posts/1"} {
			f.Ann.GET("/1.0/" + path).Expect().Status(http.StatusNotFound)
		}
		f.Ann.DELETE("/1.0/boards/hall").Expect().Status(http.StatusNotFound)
		f.Ann.GET("/1.0/boards").Expect().JSON().Path("$.total_size").IsEqual(0)
		f.Ann.GET("/1.0/boards").WithQuery("ws.group", "owner").Expect().Body().IsEqual(`{"groups":[]}`)

		var kept kit.Board
		require.NoError(t, f.Instance.DB.Bun(t.Context()).NewSelect().Model(&kept).WhereDeleted().Scan(t.Context()))
		assert.Equal(t, "hall", kept.Name)
		kit.Execute(t, f.Server, "UPDATE boards SET deleted = NULL")
		f.Bob.DELETE("/1.0/posts/1").Expect().Status(http.StatusOK)
		assert.Empty(t, kit.Paths(f.Ann, "boards/hall/posts"))
	})
}

type reply struct {
	bun.BaseModel `bun:"table:posts"`

	ID       int64 `bun:",pk,autoincrement" lazr:"id"`
	ShopID   int64
	Shop     *kit.Shop `lazr:"shop,initial" bun:"rel:belongs-to"`
	ParentID *int64
	Parent   *reply `lazr:"parent,writable" bun:"rel:belongs-to"`
}

func TestALinkIsKeptWithinItsTenantFromCreationOn(t *testing.T) {
	a := kit.OwnApp("CREATE TABLE shops (id {{id}}); INSERT INTO shops VALUES (1), (2); CREATE TABLE posts (id {{id}}, shop_id BIGINT, parent_id BIGINT)", func(api *lazr.API) {
		lazr.Entry[kit.Shop](api, "shop", "/shops/{id}", lazr.Visible(lazr.Anyone))
		lazr.Collection[reply](api, "posts", lazr.Create("post", lazr.Allow(lazr.SignedIn)))
		lazr.Entry[reply](api, "post", "/posts/{id}", lazr.Visible(lazr.Anyone), lazr.Editable(lazr.SignedIn), lazr.Field("parent", lazr.Afterwards(lazr.Agrees("parent.shop", "shop"))))
	})
	lazrtest.Each(t, a, func(_ *testing.T, s *lazrtest.Server) {
		const refusal = "Nothing was changed, since the post would then be out of your reach. It is for anyone while its parent's shop is its shop."
		ann := s.As("ann")
		kit.Make(ann, "posts", kit.Object{"shop": "/shops/1"})
		kit.Make(ann, "posts", kit.Object{"shop": "/shops/2"})
		kit.Make(ann, "posts", kit.Object{"shop": "/shops/1", "parent": "/posts/1"})
		kit.Refused(ann.POST("/1.0/posts").WithJSON(kit.Object{"shop": "/shops/2", "parent": "/posts/1"}).Expect(), 403, refusal)
		kit.Refused(ann.PATCH("/1.0/posts/3").WithJSON(kit.Object{"parent": "/posts/2"}).Expect(), 403, refusal)
		ann.PATCH("/1.0/posts/3").WithJSON(kit.Object{"parent": nil}).Expect().Status(kit.ContentReturned)
	})
}

func TestARefusedDeletionNamesTheLinksThatMayHoldIt(t *testing.T) {
	type shelf struct {
		ID int64 `bun:",pk" lazr:"id"`
	}
	type jar struct {
		ID               int64 `bun:",pk" lazr:"id"`
		ShelfID, SpareID int64
		Shelf            *shelf `bun:"rel:belongs-to" lazr:"shelf"`
		Spare            *shelf `bun:"rel:belongs-to,join:spare_id=id" lazr:"spare"`
	}
	const tables = `CREATE TABLE shelves (id BIGINT PRIMARY KEY); INSERT INTO shelves VALUES (1), (2);
		CREATE TABLE jars (id BIGINT PRIMARY KEY, shelf_id BIGINT NOT NULL REFERENCES shelves (id), spare_id BIGINT NOT NULL REFERENCES shelves (id) ON DELETE CASCADE);
		INSERT INTO jars VALUES (1, 1, 2)`
	lazrtest.Each(t, kit.OwnApp(tables, func(api *lazr.API) {
		kit.Public[shelf](api, lazr.Deletable())
		lazr.Entry[jar](api, "jar", "/jars/{id}", lazr.Visible(lazr.Admins))
	}), func(_ *testing.T, s *lazrtest.Server) {
		kit.Refused(s.As("ann").DELETE("/1.0/things/1").Expect(), http.StatusConflict, "This thing is still in use. It may be the shelf of some jar.")
	})
}
