package changes_test

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

// mirror keeps a copy of all that a user sees, by the feed alone.
type mirror struct {
	*user
	copied map[string]object // by path
	ever   map[string]bool   // the paths that a GET has shown the user, after any write
}

func pathOf(link string) string {
	_, path, _ := strings.Cut(link, "/1.0/")
	return "/1.0/" + path
}

// plain leaves out what changes with the linked entry, and is documented as not reported.
func plain(entry object) object {
	if strings.Contains(entry["self_link"].(string), "/tasks/") {
		delete(entry, "space_link")
	}
	delete(entry, "http_etag")
	return entry
}

func (m *mirror) catchUp() {
	for _, e := range m.news() {
		path := pathOf(e.Link)
		require.True(m.t, m.ever[path], "told of %s, which was never to be seen", e)
		if delete(m.copied, path); e.Kind != "gone" {
			var entry object
			if json.Unmarshal([]byte(m.GET(path).Expect().Body().Raw()), &entry) == nil {
				m.copied[path] = plain(entry)
			}
		}
	}
}

// look reads every collection.
func (m *mirror) look() map[string]object {
	seen := map[string]object{}
	for _, collection := range []string{"spaces", "sheets", "tasks"} {
		var batch struct{ Entries []object }
		require.NoError(m.t, json.Unmarshal([]byte(m.GET("/1.0/"+collection).WithQuery("ws.size", 300).Expect().Status(http.StatusOK).Body().Raw()), &batch))
		for _, entry := range batch.Entries {
			path := pathOf(entry["self_link"].(string))
			seen[path], m.ever[path] = plain(entry), true
		}
	}
	return seen
}

// randomWrite may well be refused.
func randomWrite(random *rand.Rand, c cast) {
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	space, flip, text := "/spaces/"+pick("a", "b", "c"), random.IntN(2) == 0, fmt.Sprint(random.Int())
	sheet, task := space+"/+sheet/"+pick("x", "y"), fmt.Sprint("/tasks/", 1+random.IntN(4))
	writes := []struct {
		method, path string
		body         object
	}{
		// The administrator owns each space, and its members stay as they are: a lost membership is not reported for its children.
		{"POST", "/spaces", object{"name": pick("a", "b", "c"), "is_open": flip, "members": []string{pick("/~ada", "/~bob")}}},
		{"PATCH", space, object{"is_open": flip}},
		{"PATCH", space, object{"name": pick("a", "b", "c"), "is_open": flip}},
		{pick("DELETE", "GET"), space, nil},
		{"POST", "/sheets", object{"space": space, "slug": pick("x", "y"), "is_draft": flip}},
		{"POST", "/sheets", object{"space": space, "slug": pick("x", "y")}},
		{"PATCH", sheet, object{pick("text", "secret"): text}},
		{"PATCH", sheet, object{"is_draft": flip, "slug": pick("x", "y")}},
		{pick("DELETE", "GET"), sheet, nil},
		{"POST", "/tasks", object{"space": space}},
		{"PATCH", task, object{pick("title", "notes"): text, "label": "/labels/" + pick("plain", "secret")}},
		{"PATCH", task, object{"space": space}},
		{pick("DELETE", "GET"), task, nil},
	}
	at := random.IntN(len(writes))
	writer := []*user{c.root, c.ada, c.bob}[random.IntN(3)]
	if at < 4 {
		writer = c.root
	}
	request := writer.Request(writes[at].method, "/1.0"+writes[at].path)
	if writes[at].body != nil {
		request.WithJSON(writes[at].body)
	}
	answer := request.Expect()
	require.Less(writer.t, answer.Raw().StatusCode, 500, answer.Body().Raw()) //nolint:bodyclose // Body closes it
}

func TestACopyEqualsWhatItsCallerCanGet(t *testing.T) {
	for seed := range uint64(2) {
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			each(t, func(t *testing.T, s *lazrtest.Server, c cast) {
				c.root.create("labels", object{"name": "plain"})
				c.root.create("labels", object{"name": "secret", "is_secret": true})
				for _, name := range []string{"a", "b"} {
					c.root.create("spaces", object{"name": name, "is_open": true, "members": []string{"/~ada"}})
				}
				var mirrors []*mirror
				for _, u := range []*user{c.root, c.ada, c.bob, following(t, s.WithToken("ada", accounts.TokenOptions{Level: accounts.ReadPublic}))} {
					m := &mirror{user: u, ever: map[string]bool{}}
					m.news()
					m.copied, mirrors = m.look(), append(mirrors, m)
				}
				random := rand.New(rand.NewPCG(seed, 19))
				const steps = 80
				for step := range steps {
					randomWrite(random, c)
					for i, m := range mirrors {
						if seen := m.look(); random.IntN(1+3*i) == 0 || step == steps-1 { // some lag far behind
							m.catchUp()
							require.Equal(t, seen, m.copied, "mirror %d after step %d", i, step)
						}
					}
				}
				require.Greater(t, len(mirrors[0].ever), 10, "the writes were to make entries")
			})
		})
	}
}
