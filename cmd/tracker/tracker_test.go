package main

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

func TestNoMigrationIsDue(t *testing.T) { lazrtest.CheckMigrations(t, newApp()) }

func TestLaunchpadlib(t *testing.T) {
	python := testenv.NeedPython(t, "launchpadlib")
	program := lazrtest.WithFlags(t, newApp(), "--webhook-allow=127.0.0.1")
	lazrtest.Each(t, program, func(t *testing.T, s *lazrtest.Server) {
		tokens := map[string]accounts.Credentials{}
		for _, name := range []string{"owner", "member", "reporter"} {
			tokens[name] = s.Token(name, accounts.TokenOptions{})
		}
		encoded, err := json.Marshal(tokens)
		require.NoError(t, err)
		script := exec.CommandContext(t.Context(), python, "../../testdata/clients/launchpadlib_tracker.py")
		script.Env = append(os.Environ(), "GANTRY_URL="+s.URL, "GANTRY_TOKENS="+string(encoded), "no_proxy=*")
		stopWorkers, err := program.OnServe(t.Context(), s.Instance)
		require.NoError(t, err)
		defer func() { require.NoError(t, stopWorkers(t.Context())) }()
		output, err := script.CombinedOutput()
		require.NoError(t, err, "%s", output)
	})
}

const hookForm = "delivery_url=http://127.0.0.1:9/&event_types=[]"

// expectations has outcomes for these callers: anonymous, a stranger, a reporter of bugs, a member of
// the project's team, and its owner. Each line is for a public project, and then for a private one.
func expectations(private bool) map[string]lazrtest.Expectation {
	const everyone, signedIn, owner = "ok ok ok ok ok", "401 ok ok ok ok", "401 403 403 403 ok"
	readers, anyReader, editors, maintainers, projectOwner, authors := everyone, signedIn, "401 403 ok ok ok", "401 403 403 ok ok", owner, "401 403 ok 403 403"
	creators, inShared := signedIn, "title=t&project=/shared"
	if private {
		readers, anyReader, projectOwner, authors = "404 404 404 ok ok", "401 404 404 ok ok", "401 404 404 403 ok", "401 404 404 403 403"
		editors, maintainers, creators = anyReader, anyReader, "401 400 400 ok ok"
	}
	all := map[string]lazrtest.Expectation{}
	expect := func(outcomes string, lines ...string) {
		for _, line := range lines {
			name, input, _ := strings.Cut(line, " ")
			all[name] = lazrtest.Expectation{Outcomes: outcomes, Input: input}
		}
	}
	expect(everyone, "people", "person", "teams", "team", "tags", "tag", "projects", "bugs")
	expect(signedIn, "me", "teams.newTeam name=t#", "tags.newTag name=t#", "projects.new_project name=p#")
	expect(owner, `team.display_name= "d#"`, `team.members= ["/~stranger"]`, "team.addToMembers member=/~stranger", "team.removeFromMembers member=/~member", "team.DELETE")
	expect("401 403 403 403 403", "tag.DELETE")
	expect(creators, "bugs.createBug "+inShared)
	expect(readers, "project", "milestone", "bug", "message", "bug_attachment")
	expect(anyReader, "project.createBug title=t", "project.export", "bug.newMessage content=c", "bug.addAttachment", "bug.subscribe", "bug.unsubscribe")
	expect("404 404 404 404 ok", "background_job")
	expect("401 404 404 404 ok", "background_job.cancel")
	expect(projectOwner, "project.team= null")
	expect(maintainers, `project.summary= "s#"`, fmt.Sprint("project.is_private= ", !private), "project.newMilestone name=m#",
		`milestone.name= "m#"`, `milestone.date_targeted= "2030-01-01"`, "milestone.DELETE",
		`bug.assignee= "/~member"`, `bug.milestone= "/shared/+milestone/next"`, "bug.transitionToStatus new_status=Triaged", "bug.DELETE")
	expect(editors, `bug.title= "t#"`, `bug.description= "d#"`, `bug.tags= ["/tags/crash"]`, "bug.addToTags member=/tags/crash", "bug.removeFromTags member=/tags/crash",
		`bug.subscribers= ["/~owner"]`, "bug.addToSubscribers member=/~owner", "bug.removeFromSubscribers member=/~owner", "message.DELETE", "bug_attachment.DELETE")
	if private {
		expect(readers, "change_record", "bug.history")
	} else {
		expect("404 404 ok ok ok", "change_record")
		expect(editors, "bug.history")
	}
	expect(editors, "bug.newWebhook "+hookForm)
	expect(all["bug.history"].Outcomes, "bug.webhooks")
	expect(all["change_record"].Outcomes, "webhook", "webhook_delivery")
	expect(strings.Replace(all["change_record"].Outcomes, "404", "401", 1), "webhook.ping", "webhook.setSecret secret=s", "webhook.DELETE", "webhook_delivery.retry",
		`webhook.delivery_url= "http://127.0.0.1:9/#"`, `webhook.event_types= ["message:created:0.1"]`, "webhook.active= false")
	expect(authors, `message.content= "c#"`, `bug_attachment.title= "t#"`)
	return all
}

func TestEveryExportAsEveryCaller(t *testing.T) {
	for _, private := range []bool{false, true} {
		t.Run(fmt.Sprint("private=", private), func(t *testing.T) {
			lazrtest.Each(t, newApp(), func(_ *testing.T, s *lazrtest.Server) { walkPermissions(s, private) })
		})
	}
}

func walkPermissions(s *lazrtest.Server, private bool) {
	owner, reporter, serial := s.As("owner"), s.As("reporter"), 0
	callers := []*httpexpect.Expect{s.Anonymous(), s.As("stranger"), reporter, s.As("member"), owner}
	made := func(request *httpexpect.Request) string {
		return strings.TrimPrefix(request.Expect().Status(http.StatusCreated).Header("Location").Raw(), s.URL+"/1.0/")
	}
	post := func(client *httpexpect.Expect, collection, form string) string {
		serial++
		return made(client.POST("/1.0/" + collection).WithQueryString(strings.ReplaceAll(form, "#", fmt.Sprint(serial))))
	}
	setPrivate := func(project string, is bool) {
		owner.PATCH("/1.0/" + project).WithJSON(map[string]bool{"is_private": is}).Expect().Status(209)
	}
	post(owner, "teams", "name=core&members=/~member")
	post(owner, "tags", "name=crash")
	post(owner, post(owner, "projects", "name=shared&team=/teams/core")+"/milestones", "name=next")
	setPrivate("shared", private)
	s.WalkPermissions(lazrtest.Permissions{
		Callers: callers, Expected: expectations(private), File: func(string) []byte { return []byte("log") },
		Sample: func(entryType, _ string) string {
			setPrivate("shared", false) // so that the reporter can add to it
			defer setPrivate("shared", private)
			switch bug := post(reporter, "shared/bugs", "title=t"); entryType {
			case "team", "tag":
				return post(owner, entryType+"s", "name=sample#")
			case "project":
				return post(owner, "projects", fmt.Sprint("name=sample#&team=/teams/core&is_private=", private))
			case "milestone":
				return post(owner, "shared/milestones", "name=sample#")
			case "background_job":
				return strings.TrimPrefix(owner.POST("/1.0/shared/+op/export").Expect().Status(http.StatusAccepted).Header("Location").Raw(), s.URL+"/1.0/")
			case "bug":
				return bug
			case "change_record":
				return strings.TrimPrefix(owner.GET("/1.0/"+bug+"/history").Expect().JSON().Path("$.entries[0].self_link").String().Raw(), s.URL+"/1.0/")
			case "webhook":
				return post(owner, bug+"/+op/newWebhook", hookForm)
			case "webhook_delivery":
				return post(owner, post(owner, bug+"/+op/newWebhook", hookForm)+"/+op/ping", "")
			case "message":
				return post(reporter, bug+"/messages", "content=c")
			case "bug_attachment":
				return made(reporter.POST("/1.0/"+bug+"/attachments").WithMultipart().WithFileBytes("data", "log.txt", []byte("log")))
			}
			return "~owner"
		},
	})
}
