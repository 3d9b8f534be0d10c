package protocol_test

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/http"
	"os"
	"os/exec"
	"sync/atomic"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

type Board struct {
	ID   int64  `bun:",pk,autoincrement" lazr:"id"`
	Name string `lazr:"name"`
}

type Notice struct {
	ID      int64 `bun:",pk,autoincrement" lazr:"id"`
	BoardID int64
	Board   *Board `lazr:"board" bun:"rel:belongs-to"`
	Author  string
	Day     int
	Text    string `lazr:"text"`
	Draft   string `lazr:"draft"`
	Remark  string `lazr:"remark"`
	Tip     string `lazr:"tip"`
}

// notices are seen by their authors, and by all from their day on. Boards are things, and say what day it is.
func notices(today *atomic.Int64) app.App {
	const schema = `CREATE TABLE boards (id {{id}}, name {{text}} NOT NULL UNIQUE);
		CREATE TABLE notices (id {{id}}, board_id BIGINT NOT NULL REFERENCES boards (id), author {{text}} NOT NULL, day BIGINT NOT NULL,
			text {{text}} NOT NULL DEFAULT '', draft {{text}} NOT NULL DEFAULT '', remark {{text}} NOT NULL DEFAULT '', tip {{text}} NOT NULL DEFAULT '');
		CREATE INDEX by_author ON notices (author, id);
		CREATE INDEX by_day ON notices (day, id);
		INSERT INTO boards (name) VALUES ('hall');
		INSERT INTO notices (board_id, author, day) VALUES (1, 'ada', 0), (1, 'ada', 2), (1, 'bob', 1)`
	isAuthor := func(c lazr.Caller) lazr.SQL { return lazr.Expr("author = ?", c.Name) }
	info := lazr.Info{Title: "Notices", Versions: []string{"1.0", "2.0"}, LargeTotalLinkSince: "2.0"}
	return kit.AppWith(info, schema, func(api *lazr.API) {
		kit.Public[Board](api, lazr.Computed("today", func(*Board, context.Context) (int64, error) { return today.Load(), nil }))
		lazr.Collection[Notice](api, "notices")
		lazr.Entry[Notice](api, "notice", "/notices/{id}",
			lazr.Visible(lazr.SQLRule("its author, and later all", func(c lazr.Caller) lazr.SQL { return lazr.Expr("? OR day <= ?", isAuthor(c), today.Load()) })),
			lazr.Field("draft", lazr.Visible(lazr.SQLRule("its author", isAuthor))),
			lazr.Field("remark", lazr.Visible(lazr.Admins)),
			lazr.Field("tip", lazr.Visible(lazr.SignedIn)))
	})
}

// twoServers share one SQLite file.
func twoServers(t *testing.T, program app.App) (one, other *lazrtest.Server) {
	one = lazrtest.Start(t, program)
	return one, lazrtest.StartWith(t, program, one.Options)
}

func TestHotReplyIsWhatAColdOneWouldBe(t *testing.T) {
	var today atomic.Int64
	s, other := twoServers(t, notices(&today))
	random := rand.New(rand.NewPCG(20, 1))
	callers := []*httpexpect.Expect{s.Anonymous(), s.As("ada"), s.As("bob"), s.AsAdmin("root"), s.WithToken("ada", accounts.TokenOptions{Level: accounts.ReadPublic})}
	addresses := []string{"/1.0/notices", "/2.0/notices", "/1.0/notices/1", "/1.0/notices/2", "/1.0/things/1"}
	writes := []string{
		"UPDATE notices SET text = ?", "UPDATE notices SET draft = ?", "UPDATE notices SET remark = ?0, tip = ?0", "UPDATE boards SET name = ?",
		"UPDATE notices SET author = CASE author WHEN 'ada' THEN 'bob' ELSE 'ada' END WHERE text <> ?", "UPDATE notices SET day = (day + 1) % 3 WHERE text <> ?",
		"INSERT INTO notices (board_id, author, day, text) VALUES (1, 'bob', 1, ?)",
	}
	remembered := 0
	for step := range 400 {
		switch random.IntN(25) {
		case 0, 1:
			kit.Execute(t, s, writes[random.IntN(len(writes))], fmt.Sprint("w", step))
		case 2:
			kit.Execute(t, other, writes[random.IntN(len(writes))], fmt.Sprint("w", step))
		case 3:
			today.Store(random.Int64N(3))
		}
		caller, address := callers[random.IntN(len(callers))], addresses[step/80]
		before := s.Instance.DB.Statements()
		hot := caller.GET(address).Expect()
		if s.Instance.DB.Statements() == before {
			remembered++
		}
		cold := caller.GET(address).WithQuery("_", step).Expect()
		require.Equal(t, []any{kit.StatusOf(cold), cold.Header("ETag").Raw(), cold.Body().Raw()}, []any{kit.StatusOf(hot), hot.Header("ETag").Raw(), hot.Body().Raw()}, "step %d", step)
	}
	require.Greater(t, remembered, 50)
}

// ticket is spelt afresh each time, as a signed URL would be.
type ticket string

var ticketsSpelt atomic.Int64

func (t ticket) MarshalText() ([]byte, error) {
	return fmt.Append(nil, string(t), ticketsSpelt.Add(1)), nil
}

func (t *ticket) UnmarshalText(text []byte) error {
	*t = ticket(text)
	return nil
}

func TestReplyWithATypeThatSpellsItselfIsNotKept(t *testing.T) {
	type Thing struct {
		ID      int64 `bun:",pk" lazr:"id"`
		Tickets []struct {
			Door ticket `json:"door"`
		} `lazr:"tickets"`
	}
	const schema = `CREATE TABLE things (id BIGINT PRIMARY KEY, tickets {{json}} NOT NULL); INSERT INTO things VALUES (1, '[{"door":"a"}]')`
	s, seen := lazrtest.Start(t, kit.OwnApp(schema, func(api *lazr.API) { kit.Public[Thing](api) })), map[string]bool{}
	for range 4 {
		seen[s.Anonymous().GET("/1.0/things/1").Expect().Status(http.StatusOK).Body().Raw()] = true
	}
	require.Len(t, seen, 4)
}

func TestAnotherServersRevocationIsImmediate(t *testing.T) {
	s, other := twoServers(t, notices(new(atomic.Int64)))
	for name, end := range map[string]string{
		"revoked":  "DELETE FROM lazr_tokens",
		"disabled": "UPDATE lazr_accounts SET disabled_since = '2020-01-01 00:00:00+00:00'",
	} {
		for i, by := range []*lazrtest.Server{s, other} {
			caller := s.As(fmt.Sprint(name, i))
			for range 3 {
				caller.GET("/1.0/notices/1").Expect().Status(http.StatusOK)
			}
			kit.Execute(t, by, end)
			caller.GET("/1.0/notices/1").Expect().Status(http.StatusUnauthorized)
		}
	}
}

func TestLargeTotalIsLinked(t *testing.T) {
	lazrtest.Each(t, notices(new(atomic.Int64)), func(t *testing.T, s *lazrtest.Server) {
		kit.Execute(t, s, `WITH RECURSIVE up (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM up WHERE i < 999)
			INSERT INTO notices (board_id, author, day) SELECT 1, 'cy', 0 FROM up`)
		page := func(caller *httpexpect.Expect, version, query string) *httpexpect.Object {
			return caller.GET("/" + version + "/notices").WithQueryString("ws.size=3&" + query).Expect().JSON().Object()
		}
		ada := s.As("ada")
		for range 2 { // the second time, pages are read in order
			page(s.Anonymous(), "2.0", "").HasValue("total_size", 1000).NotContainsKey("total_size_link")
			page(ada, "1.0", "").HasValue("total_size", 1001)
			page(ada, "2.0", "ws.total=count").HasValue("total_size", 1001)
			for _, linked := range []*httpexpect.Object{page(ada, "2.0", ""), page(ada, "1.0", "ws.total=link")} {
				link := linked.NotContainsKey("total_size").Value("total_size_link").String().Raw()
				ada.GET("").WithURL(link).Expect().JSON().IsEqual(1001)
				linked.Path("$.entries[*].id").IsEqual([]int{1, 2, 4})
			}
		}
		kit.Refused(ada.GET("/1.0/notices").WithQuery("ws.total", "none").Expect(), http.StatusBadRequest, `ws.total: Expected "count" or "link", got "none".`)
	})
}

func TestLaunchpadlibTakesTheLengthOfALinkedTotal(t *testing.T) {
	t.Parallel()
	python, s := testenv.NeedPython(t, "launchpadlib"), lazrtest.Start(t, notices(new(atomic.Int64)))
	kit.Execute(t, s, `WITH RECURSIVE up (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM up WHERE i < 1200)
		INSERT INTO notices (board_id, author, day) SELECT 1, 'cy', 0 FROM up`)
	script := exec.CommandContext(t.Context(), python, "-c", `import sys
from launchpadlib.launchpad import Launchpad
notices = Launchpad.login_anonymously("test", sys.argv[1], sys.argv[2], version="2.0").notices
assert len(notices) == 1201, len(notices)
assert "total_size" not in notices._wadl_resource.representation
assert [notice.id for notice in notices[1198:1205]] == [1201, 1202, 1203]
`, s.URL, t.TempDir())
	script.Env = append(os.Environ(), "no_proxy=*")
	output, err := script.CombinedOutput()
	require.NoError(t, err, "%s", output)
}
