package changes_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

// history returns a line for each record, and the path of the newest.
func (u *user) history(path string) (lines []string, newest string) {
	var batch struct {
		Entries []struct {
			Kind, Actor string
			Fields      []string
			Link        string `json:"self_link"`
		}
	}
	u.GET("/1.0/" + path + "/history").Expect().Status(http.StatusOK).JSON().Decode(&batch)
	for _, record := range batch.Entries {
		lines = append(lines, strings.Join(append([]string{record.Actor, record.Kind}, record.Fields...), " "))
	}
	_, newest, _ = strings.Cut(batch.Entries[0].Link, "/1.0")
	return lines, "/1.0" + newest
}

func TestHistoryIsForEditors(t *testing.T) {
	each(t, func(t *testing.T, _ *lazrtest.Server, c cast) {
		const sheet = "spaces/lobby/+sheet/a"
		c.ada.create("spaces", object{"name": "hall", "is_open": true})
		c.bob.create("sheets", object{"space": "/spaces/hall", "slug": "a"})
		c.ada.patch("spaces/hall", object{"name": "lobby"})
		c.ada.patch(sheet, object{"text": "1"})
		c.bob.patch(sheet, object{"secret": "2"})

		ofAuthor, secret := c.bob.history(sheet)
		assert.Equal(t, []string{"bob changed secret", "ada changed text", "bob created"}, ofAuthor)
		ofOwner, text := c.ada.history(sheet)
		assert.Equal(t, ofAuthor[1:], ofOwner, "the secret is redacted for the space's owner")
		c.bob.GET(secret).Expect().Status(http.StatusOK).JSON().Object().HasValue("fields", []string{"secret"})
		c.ada.GET(secret).Expect().Status(http.StatusNotFound)
		c.anyone.GET(text).Expect().Status(http.StatusNotFound)
		c.bob.GET("/1.0/"+sheet+"/history").WithQueryString("ws.filter.actor=ada").Expect().JSON().Object().HasValue("total_size", 1)

		ofSpace, _ := c.ada.history("spaces/lobby")
		assert.Equal(t, []string{"ada changed name", "ada created"}, ofSpace)
		c.bob.GET("/1.0/spaces/lobby/history").Expect().Status(http.StatusForbidden)
		c.anyone.GET("/1.0/spaces/lobby/history").Expect().Status(http.StatusUnauthorized)

		c.bob.remove(sheet)
		c.ada.create("sheets", object{"space": "/spaces/lobby", "slug": "a"})
		ofAnother, _ := c.ada.history(sheet)
		assert.Equal(t, []string{"ada created"}, ofAnother, "an entry with the same key has its own history")
		c.ada.GET(text).Expect().Status(http.StatusNotFound)
	})
}
