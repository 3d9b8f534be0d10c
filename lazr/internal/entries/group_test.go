package entries_test

import (
	"context"
	"net/http"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

func TestGroupsCountAndMeasureWhatTheCallerSees(t *testing.T) {
	kit.EachForum(t, func(t *testing.T, f kit.Forum) {
		kit.Make(f.Ann, "boards", kit.Object{"name": "den", "is_private": true})
		kit.Make(f.Ann, "boards/den/posts", kit.Object{"title": "hidden", "votes": 100})
		kit.Make(f.Ann, "boards/den/posts", kit.Object{"title": "hidden", "votes": 100})
		kit.Make(f.Ann, "boards/hall/posts", kit.Object{"title": "b", "parent": "/posts/1", "votes": int64(1<<63 - 1), "price": "0.1"})
		kit.Make(f.Ann, "boards/hall/posts", kit.Object{"title": "a", "parent": "/posts/2", "votes": int64(1<<63 - 1), "price": "0.20000000000000000001"})
		kit.Make(f.Bob, "boards/hall/posts", kit.Object{"title": "c", "parent": "/posts/3", "votes": 1, "price": "10"})
		kit.Make(f.Bob, "boards/hall/posts", kit.Object{"title": "d", "votes": 2, "price": "9", "is_open": false})
		kit.Make(f.Bob, "boards/hall/posts", kit.Object{"title": "e", "price": "9"})
		for query, want := range map[string]string{
			"ws.group=parent": `{"by":{"parent":null},"count":2},{"by":{"parent":"/posts/3"},"count":1},{"by":{"parent":"tag:launchpad.net:2008:redacted"},"count":2}`,
			"ws.group=author&ws.sum=votes,price&ws.avg=price&ws.min=title&ws.max=price": `` +
				`{"by":{"author":"/~ann"},"count":2,"sum":{"votes":18446744073709551614,"price":"0.30000000000000000001"},"min":{"title":"a"},"max":{"price":"0.20000000000000000001"},"avg":{"price":"0.150000000000000000005"}},` +
				`{"by":{"author":"/~bob"},"count":3,"sum":{"votes":3,"price":"28"},"min":{"title":"c"},"max":{"price":"10"},"avg":{"price":"9.33333333333333333333"}}`,
			"ws.group=is_open,state&ws.filter.author.name=bob&ws.avg=votes": `` +
				`{"by":{"is_open":false,"state":"On Shelf"},"count":1,"avg":{"votes":2}},{"by":{"is_open":true,"state":"On Shelf"},"count":2,"avg":{"votes":1}}`,
			"ws.avg=votes&ws.filter.votes.lt=3":                          `{"by":{},"count":2,"avg":{"votes":1.5}}`,
			"ws.sum=votes&ws.avg=votes&ws.max=votes&ws.filter.title=zzz": `{"by":{},"count":0,"sum":{"votes":0},"max":{"votes":null},"avg":{"votes":null}}`,
			"ws.group=title&ws.filter.title=hidden":                      ``,
		} {
			for _, path := range []string{"posts", "posts/+op/held", "boards/hall/posts"} {
				got := f.Bob.GET("/1.0/" + path).WithQueryString(query).Expect().Status(http.StatusOK).Body().Raw()
				require.Equal(t, `{"groups":[`+want+`]}`, strings.ReplaceAll(got, f.URL+"/1.0", ""), path+"?"+query)
			}
		}
		get := func(path, query string) *httpexpect.Response { return f.Bob.GET(path).WithQueryString(query).Expect() }
		kit.Refused(get("/1.0/posts", "ws.group=slug&ws.sum=title"), 400, `ws.group: The type post has no filterable value or link "slug". Did you mean "state"?`+"\n"+
			`ws.sum: The type post has no filterable number "title". Did you mean "price"?`)
		get("/1.0/posts", "ws.group=labels").Status(http.StatusBadRequest)
		for _, query := range []string{"ws.group=motto", "ws.max=motto"} {
			kit.Refused(get("/1.0/boards", query), 403, "You may not group by motto, since you may not read it in every entry.")
			f.AsAdmin("admin").GET("/1.0/boards").WithQueryString(query).Expect().Status(http.StatusOK)
		}
	})
}

func TestTheNumberOfGroupsIsBounded(t *testing.T) {
	kit.EachForum(t, func(t *testing.T, f kit.Forum) {
		require.NoError(t, lazr.Transact(f.Context("ann"), func(ctx context.Context) error {
			posts := make([]kit.Post, 1001)
			for i := range posts {
				posts[i] = kit.Post{BoardID: 1, AuthorID: 1, Open: true, Votes: &i}
			}
			_, err := lazr.DB(ctx).NewInsert().Model(&posts).ExcludeColumn("picture").Exec(ctx)
			return err
		}))
		f.Bob.GET("/1.0/posts").WithQueryString("ws.group=votes").Expect().Status(http.StatusBadRequest).Body().HasPrefix("ws.group: There are over 1000 groups")
		f.Bob.GET("/1.0/posts").WithQueryString("ws.group=votes&ws.filter.votes.not=0").Expect().JSON().Path("$.groups").Array().Length().IsEqual(1000)
		f.Bob.GET("/1.0/posts").WithQueryString("ws.sum=votes").Expect().JSON().Path("$.groups[0].sum.votes").IsEqual(500500)
	})
}
