package entries_test

import (
	"fmt"
	"net/http"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

// labelled gives ann a post, on which bob has put the label a and his secret one.
func labelled(f kit.Forum) {
	for _, name := range []string{"a", "b", "c", "secret"} {
		kit.Make(f.Bob, "labels", kit.Object{"name": name, "is_secret": name == "secret"})
	}
	kit.Make(f.Bob, "boards/hall/posts", kit.Object{"title": "t", "labels": []string{"/labels/secret", "/labels/a"}})
}

func TestHiddenMembersAreNeitherShownNorDropped(t *testing.T) {
	kit.EachForum(t, func(t *testing.T, f kit.Forum) {
		labelled(f)
		set := func(key string, links ...string) *httpexpect.Response {
			return f.Ann.PATCH("/1.0/posts/1").WithJSON(kit.Object{key: append([]string{}, links...)}).Expect()
		}
		assert.Equal(t, "labels/a", kit.Paths(f.Ann, "posts/1/labels"))
		set("labels", "/labels/c", "/labels/b", "/labels/c").Status(kit.ContentReturned)
		assert.Equal(t, "labels/b labels/c labels/secret", kit.Paths(f.Bob, "posts/1/labels"))
		kit.Refused(set("labels", "/labels/a", "/labels/secret"), 400, `labels: No such object "/labels/secret".`)
		kit.Refused(set("labels", "/~ann"), 400, "labels: Your value points to the wrong kind of object")
		kit.Refused(f.Ann.PATCH("/1.0/posts/1").WithJSON(kit.Object{"labels": nil}).Expect(), 400, "labels: Expected a list of URLs.")
		set("labels_collection_link").Status(kit.ContentReturned)
		assert.Equal(t, "labels/secret", kit.Paths(f.Bob, "posts/1/labels"))
		assert.Equal(t, "labels/b", kit.PathsIn(f.Ann.PUT("/1.0/posts/1/labels").WithJSON([]string{"/labels/b"}).Expect().Status(kit.ContentReturned).JSON().Object()))

		for query, seenByAnn := range map[string]string{
			"labels.name=secret": "", "labels.name.not=secret": "posts/1", "labels=/labels/b": "posts/1", "labels=null": "", "labels.name.gt=c": "",
		} {
			assert.Equal(t, seenByAnn, kit.Paths(f.Ann, "posts?ws.filter."+query), query)
			assert.Equal(t, seenByAnn, kit.Paths(f.Ann, "posts/+op/held?ws.filter."+query), query)
		}
		assert.Equal(t, "posts/1", kit.Paths(f.Bob, "posts?ws.filter.labels.name=secret"))
		set("labels").Status(kit.ContentReturned)
		assert.Equal(t, "posts/1", kit.Paths(f.Ann, "posts?ws.filter.labels=null"))
	})
}

func TestMembersAreAddedAndRemovedOneAtATime(t *testing.T) {
	kit.EachForum(t, func(t *testing.T, f kit.Forum) {
		labelled(f)
		call := func(client *httpexpect.Expect, path, member string) *httpexpect.Response {
			return client.POST(path).WithJSON(kit.Object{"member": member}).Expect()
		}
		for range 2 {
			call(f.Ann, "/1.0/posts/1/+op/addToLabels", "/labels/b").Status(http.StatusOK)
			call(f.Ann, "/devel/posts/1/+op/removeFromTopicTags", "/labels/a").Status(http.StatusOK)
		}
		call(f.Ann, "/1.0/posts/1/+op/removeFromLabels", "/labels/secret").Status(http.StatusBadRequest)
		call(f.As("eve"), "/1.0/posts/1/+op/addToLabels", "/labels/c").Status(http.StatusForbidden)
		f.As("eve").PATCH("/1.0/posts/1").WithJSON(kit.Object{"labels": []string{}}).Expect().Status(http.StatusForbidden)
		assert.Equal(t, "labels/b labels/secret", kit.Paths(f.Bob, "posts/1/labels"))

		// A join row is saved as any other is, and one that stays is left alone.
		call(f.Ann, "/1.0/boards/hall/+op/addToMembers", "/~bob").Status(http.StatusOK)
		ctx := f.Context("ann")
		seat, err := lazr.Select[kit.Seat]().First(ctx)
		require.NoError(t, err)
		assert.Equal(t, []any{"bob", lazr.CallerOf(ctx).ID, false}, []any{seat.Person.Name, seat.AddedBy, seat.Since.IsZero()})
		require.NoError(t, lazr.Update(ctx, seat, func() { seat.Chairs = true }))
		f.Ann.PATCH("/1.0/boards/hall").WithJSON(kit.Object{"members": []string{"/~eve", "/~bob"}}).Expect().Status(kit.ContentReturned)
		chairs, err := lazr.Select[kit.Seat]().Passing(lazr.FieldIs("Chairs", true)).Count(ctx)
		require.NoError(t, err)
		assert.Equal(t, 1, chairs)
		require.NoError(t, lazr.Delete(ctx, &kit.Seat{Board: seat.Board, Person: seat.Person}))
		assert.Equal(t, "~eve", kit.Paths(f.Bob, "boards/hall/members"))
	})
}

func TestACollectionExpandsToItsFirstPage(t *testing.T) {
	kit.EachForum(t, func(t *testing.T, f kit.Forum) {
		labelled(f)
		kit.Make(f.Ann, "boards", kit.Object{"name": "void"})
		for i := range 80 {
			require.NoError(t, lazr.Insert(f.Context("ann"), &kit.Post{BoardID: 1, Title: fmt.Sprint(i), State: "IN"}))
		}
		boards := f.Ann.GET("/1.0/boards").WithQuery("ws.expand", "posts.author,members").Expect().Status(http.StatusOK).JSON().Path("$.entries").Array()
		posts, followed := boards.Value(0).Object().Value("posts").Object(), f.Ann.GET("/1.0/boards/hall/posts").WithQuery("ws.expand", "author").Expect().JSON().Object()
		posts.HasValue("total_size", 81).HasValue("entries", followed.Value("entries").Raw())
		f.Ann.GET("").WithURL(posts.Value("next_collection_link").String().Raw()).Expect().JSON().Path("$.entries").Array().Length().IsEqual(6)
		boards.Value(1).Object().Value("posts").Object().HasValue("total_size", 0).NotContainsKey("next_collection_link")

		post := f.Ann.GET("/1.0/posts/1").WithQuery("ws.expand", "labels").Expect().JSON().Object()
		assert.Equal(t, "labels/a", kit.PathsIn(post.Value("labels").Object().HasValue("total_size", 1)))
		document := post.Raw()
		f.Ann.PUT("/1.0/posts/1").WithJSON(document).Expect().Status(kit.ContentReturned)
		document["labels"].(kit.Object)["entries"] = []string{}
		kit.Refused(f.Ann.PUT("/1.0/posts/1").WithJSON(document).Expect(), 400, "labels: To change the members, send a list of their URLs.")
		document["labels"] = []string{"/labels/b"}
		f.Ann.PUT("/1.0/posts/1").WithJSON(document).Expect().Status(kit.ContentReturned)
		assert.Equal(t, "labels/b", kit.Paths(f.Ann, "posts/1/labels"))
		kit.Refused(f.Ann.GET("/1.0/boards").WithQuery("ws.expand", "posts.labels").Expect(), 400, "ws.expand: Must not go through one collection into another.")
	})
}

func TestFiltersGoThroughLinksAndCanBeNegated(t *testing.T) {
	kit.EachForum(t, func(t *testing.T, f kit.Forum) {
		kit.Make(f.Ann, "boards", kit.Object{"name": "den", "is_private": true, "motto": "hush"})
		kit.Make(f.Ann, "boards/den/posts", kit.Object{"title": "hidden"})
		kit.Make(f.Ann, "boards/hall/posts", kit.Object{"title": "reply", "parent": "/posts/1", "votes": 1})
		kit.Make(f.Bob, "boards/hall/posts", kit.Object{"title": "again", "parent": "/posts/2", "votes": 2})
		kit.Make(f.Bob, "boards/hall/posts", kit.Object{"title": "alone"})
		for query, want := range map[string]string{
			"author.name=ann": "posts/2", "parent.author.name=ann": "posts/3", "parent.title=hidden": "", "parent.parent.title.gte=a": "",
			"parent.title.not=hidden": "posts/2 posts/3 posts/4", "board.owner=/~ann&ws.filter.parent.not=null": "posts/2 posts/3",
			"votes.not=1": "posts/3 posts/4", "votes.not=1&ws.filter.votes.not=null": "posts/3", "votes.not.in=[1,2]": "posts/4", "votes.gt.not=1": "posts/2 posts/4",
			"board.posts.title=alone&ws.filter.author.not=/~bob": "posts/2",
		} {
			assert.Equal(t, want, kit.Paths(f.Bob, "posts?ws.filter."+query), query)
			assert.Equal(t, want, kit.Paths(f.Bob, "posts/+op/held?ws.filter."+query), query)
		}
		assert.Equal(t, "posts/2", kit.Paths(f.Ann, "posts?ws.filter.parent.title=hidden"))
		for query, want := range map[string]string{
			"board.nme":                         `400 ws.filter.board.nme: The type board has no filterable field "nme". Did you mean "name"?`,
			"title.no":                          `400 ws.filter.title.no: There is no test "no". Did you mean "not"?`,
			"board.gt":                          `400 ws.filter.board.gt: Only text, numbers and times have ranges.`,
			"parent.parent.parent.parent.title": `400 ws.filter.parent.parent.parent.parent.title: Must go at most 3 links deep.`,
			"board.motto":                       `403 You may not filter by motto, since you may not read it in every entry.`,
		} {
			response := f.Bob.GET("/1.0/posts").WithQuery("ws.filter."+query, "x").Expect()
			assert.Equal(t, want, fmt.Sprint(kit.StatusOf(response), " ", response.Body().Raw()))
		}
		scoped := f.WithToken("bob", accounts.TokenOptions{Scopes: []string{"browse"}})
		scoped.GET("/1.0/posts/+op/held").WithQuery("ws.filter.title", "reply").Expect().Status(http.StatusOK)
		scoped.GET("/1.0/posts/+op/held").WithQuery("ws.filter.board.name", "hall").Expect().Status(http.StatusForbidden)
	})
}
