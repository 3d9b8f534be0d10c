package exports_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"

	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

// These tests send the examples of Launchpad's web service manual as it spells them:
// over HTTP/1.0, to another Host, with ws_op, enum tokens and "plaintext".

const specRoot = "http://api.launchpad.test/beta/"

const (
	form     = "application/x-www-form-urlencoded"
	jsonType = "application/json"
)

func (c catalog) sendAsSpelt(t *testing.T, user, requestLine, contentType, body string) *httpexpect.Response {
	t.Helper()
	token := c.Token(user, accounts.TokenOptions{})
	conn, err := net.Dial("tcp", strings.TrimPrefix(c.URL, "http://"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { conn.Close() })
	request := requestLine + " HTTP/1.0\r\nHost: api.launchpad.test\r\n"
	if contentType != "" {
		request += fmt.Sprintf("Content-Type: %s\r\nContent-Length: %d\r\n", contentType, len(body))
	}
	request += `Authorization: OAuth realm="https://api.launchpad.test/",` + "\r\n" +
		`    oauth_consumer_key="` + token.ConsumerKey + `", oauth_token="` + token.Token + `",` + "\r\n" +
		`    oauth_signature_method="plaintext", oauth_signature="%26` + token.TokenSecret + `",` + "\r\n" +
		`    oauth_timestamp="137131200", oauth_nonce="4572616e", oauth_version="1.0"` + "\r\n\r\n" + body
	if _, err := io.WriteString(conn, request); err != nil {
		t.Fatal(err)
	}
	response, err := http.ReadResponse(bufio.NewReader(conn), nil) //nolint:bodyclose // the connection is closed
	if err != nil {
		t.Fatal(err)
	}
	return httpexpect.NewResponse(t, response)
}

func TestSpecStatusTransitionAndLinkAssignment(t *testing.T) {
	eachCatalog(t, func(t *testing.T, c catalog) {
		charm := kit.Add(c.owner, "charms", kit.Charm("wiki"), "series=noble")
		const path = "/beta/~owner/+charm/noble/wiki"
		c.sendAsSpelt(t, "owner", "POST "+path, form, "ws_op=transitionToStatus&new_status=INCOMPLETE").Status(http.StatusOK)
		c.sendAsSpelt(t, "owner", "PATCH "+path, jsonType, `{"reviewer": "`+specRoot+`~admin", "summary": "Both at once"}`).Status(contentReturned)
		kit.Read(c.nobody, charm).ContainsSubset(kit.Object{"status": "Incomplete", "reviewer_link": c.URL + "/1.0/~admin", "summary": "Both at once"})
	})
}

func TestSpecTeamMembers(t *testing.T) {
	eachCatalog(t, func(t *testing.T, c catalog) {
		c.addTeam("launchpad-admins")
		for i := range 150 {
			name := fmt.Sprintf("m%03d", i)
			c.Context(name)
			c.sendAsSpelt(t, "owner", "POST /beta/~launchpad-admins", form, "ws_op=addMember&person=http%3A//api.launchpad.test/beta/%7E"+name).Status(http.StatusOK)
		}
		for address, total := range map[string]int{
			"~launchpad-admins/active_members?":                           151,
			"~launchpad-admins?ws_op=getMembersByStatus&status=APPROVED&": 150,
		} {
			batch := c.sendAsSpelt(t, "stranger", "GET /beta/"+address[:len(address)-1], "", "").Status(http.StatusOK).HasContentType(jsonType).JSON().Object()
			batch.HasValue("total_size", total).HasValue("ws_start", 0).Value("entries").Array().Length().IsEqual(75)
			next := specRoot + address + "ws_start=75&ws_size=75"
			batch.Value("next_collection_link").String().HasPrefix(next)
			c.sendAsSpelt(t, "stranger", "GET /beta/"+strings.TrimPrefix(next, specRoot), "", "").JSON().Path("$.entries[0].name").IsEqual("m075")

			var whole kit.Object
			if err := json.Unmarshal([]byte(c.sendAsSpelt(t, "stranger", "GET /beta/~m000", "", "").Body().Raw()), &whole); err != nil {
				t.Fatal(err)
			}
			batch.Path("$.entries[0]").IsEqual(whole).Object().HasValue("self_link", specRoot+"~m000").HasValue("display_name", "m000")
		}
	})
}

func TestSpecFactory(t *testing.T) {
	eachCatalog(t, func(t *testing.T, c catalog) {
		c.sendAsSpelt(t, "admin", "POST /beta/categories", form, "ws_op=create_category&name=bzr-metrics&title=&summary=&description=").
			Status(http.StatusCreated).Header("Location").IsEqual(specRoot + "categories/bzr-metrics")
		c.sendAsSpelt(t, "owner", "POST /beta/people", form, "ws_op=newTeam&name=metrics&display_name=Software+Engineering+Process+Metrics").
			Status(http.StatusCreated).Header("Location").IsEqual(specRoot + "~metrics")
		kit.Read(c.nobody, "/beta/~metrics?oauth_token=&oauth_consumer_key=something").HasValue("display_name", "Software Engineering Process Metrics")
	})
}

func TestSpecErrors(t *testing.T) {
	eachCatalog(t, func(t *testing.T, c catalog) {
		c.addTeam("team")
		kit.Add(c.owner, "charms", kit.Charm("wiki"), "series=noble")
		for _, e := range []struct {
			user, path, form string
			status           int
			body             string
		}{
			{"owner", "~owner/+charm/noble/wiki", "ws_op=transitionToStatus", 400, "new_status: Required input is missing."},
			{"owner", "~team", "ws_op=addMember&person=/~team", 400, "person: Should be a person."},
			{"owner", "~team", "ws_op=addMember&status=MAYBE", 400,
				"person: Required input is missing.\nstatus: Invalid value \"MAYBE\". Acceptable values are: Proposed, Approved, Administrator, Deactivated"},
			{"owner", "~team", "ws_op=removeMember&person=/~stranger", 400, "person: stranger is not a member of team."},
			{"owner", "~owner/+charm/noble/wiki", "ws_op=transitionToStatus&new_status=APPROVED", 403, "new_status: Only an administrator may approve a charm."},
			{"stranger", "~team", "ws_op=addMember&person=/~stranger", 403, "Only the person, a team's administrators, and administrators may call addMember."},
		} {
			c.sendAsSpelt(t, e.user, "POST /beta/"+e.path, form, e.form).Status(e.status).HasContentType("text/plain").Body().IsEqual(e.body)
		}
	})
}
