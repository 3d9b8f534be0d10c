package changes_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"testing"
	"time"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/changes"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestEveryCheckedWriteIsLoggedOnce(t *testing.T) {
	each(t, func(t *testing.T, s *lazrtest.Server, c cast) {
		c.root.create("labels", object{"name": "red"})
		c.root.create("labels", object{"name": "blue"})
		c.ada.create("spaces", object{"name": "hall", "is_open": true, "members": []string{"/~bob"}})
		c.ada.create("tasks", object{"space": "/spaces/hall", "title": "sweep"})
		c.anyone.hears("created spaces/hall", "created tasks/1")

		c.ada.patch("tasks/1", object{"title": "mop", "marks": []string{"/labels/red", "/labels/blue"}, "label": "/labels/red"})
		c.ada.patch("tasks/1", object{"title": "mop"})
		c.ada.succeeds(c.ada.POST("/1.0/tasks/1/+op/shout"))
		c.ada.succeeds(c.ada.GET("/1.0/tasks/1/+op/view"))
		c.ada.GET("/1.0/tasks/1/views").Expect().JSON().IsEqual(1)
		c.anyone.hears("changed tasks/1 title label marks", "changed tasks/1 title")

		c.root.remove("labels/red") // the database unlinks and unmarks the task
		c.anyone.hears("changed tasks/1 label marks")

		c.ada.succeeds(c.ada.POST("/1.0/+atomic").WithJSON(object{"steps": []object{
			{"method": "PATCH", "path": "/tasks/1", "body": object{"title": "a"}},
			{"method": "PATCH", "path": "/spaces/hall", "body": object{"members": []string{}}},
			{"method": "PATCH", "path": "/tasks/1", "body": object{"marks": []string{}}},
		}}))
		c.anyone.hears("changed tasks/1 title marks", "changed spaces/hall members")

		ctx := s.Context("ada")
		hall, err := lazr.Select[space]().First(ctx)
		must(t, err)
		added := &task{SpaceID: hall.ID}
		must(t, lazr.Insert(ctx, added))
		must(t, lazr.Update(ctx, added, func() { added.Title = "b" }))
		must(t, lazr.Edit(ctx, added, func(draft *task) { draft.Title = "c" }))
		must(t, lazr.Insert(ctx, &marking{TaskID: added.ID, LabelID: 2}))
		must(t, changes.Note(ctx, added, "views"))
		must(t, lazr.Delete(ctx, &task{ID: added.ID}))
		c.anyone.hears("created tasks/2", "changed tasks/2 title", "changed tasks/2 title", "changed tasks/2 marks", "changed tasks/2 views", "gone tasks/2")
		if err := changes.Note(ctx, added, "colour"); err == nil {
			t.Error("Note took a field that a task lacks")
		}
	})
}

func TestWhatWasNeverCommittedIsNotLogged(t *testing.T) {
	each(t, func(t *testing.T, s *lazrtest.Server, c cast) {
		undone := errors.New("undone")
		err := lazr.Transact(s.Context("ada"), func(ctx context.Context) error {
			return errors.Join(lazr.Insert(ctx, &space{Name: "undone", IsOpen: true}), undone)
		})
		if !errors.Is(err, undone) {
			t.Fatal(err)
		}
		must(t, lazr.Transact(s.Context("ada"), func(ctx context.Context) error {
			brief, shy := &space{Name: "brief", IsOpen: true}, &space{Name: "shy", IsOpen: true}
			return errors.Join(lazr.Insert(ctx, brief), lazr.Delete(ctx, brief), lazr.Insert(ctx, shy), lazr.Update(ctx, shy, func() { shy.IsOpen = false }))
		}))
		c.anyone.hears()
		c.ada.hears("created spaces/shy")
	})
}

func TestGoneIsOnlyForThoseWhoCouldSee(t *testing.T) {
	each(t, func(_ *testing.T, _ *lazrtest.Server, c cast) {
		c.ada.create("spaces", object{"name": "den", "is_open": true})
		c.ada.create("sheets", object{"space": "/spaces/den", "slug": "plan"})
		c.ada.create("sheets", object{"space": "/spaces/den", "slug": "draft", "is_draft": true})
		c.ada.create("tasks", object{"space": "/spaces/den"})
		c.skip()

		c.ada.patch("spaces/den", object{"is_open": false, "members": []string{"/~bob"}})
		c.anyone.hears("gone spaces/den", "gone spaces/den/+sheet/plan", "gone tasks/1")
		c.bob.hears("changed spaces/den is_open members")

		c.ada.patch("spaces/den/+sheet/draft", object{"is_draft": false})
		c.ada.patch("spaces/den/+sheet/plan", object{"is_draft": true})
		c.bob.hears("created spaces/den/+sheet/draft", "gone spaces/den/+sheet/plan")

		c.ada.remove("spaces/den") // with its seats, by which bob saw it
		c.bob.hears("gone spaces/den", "gone spaces/den/+sheet/draft", "gone tasks/1")
		c.anyone.hears()
	})
}

func TestALateReaderIsToldNothingThatIsHiddenOrWas(t *testing.T) {
	each(t, func(_ *testing.T, _ *lazrtest.Server, c cast) {
		c.ada.create("spaces", object{"name": "closing", "is_open": true})
		c.ada.patch("spaces/closing", object{"is_open": false})
		c.anyone.hears("gone spaces/closing")

		c.ada.create("spaces", object{"name": "opening"})
		c.ada.create("sheets", object{"space": "/spaces/opening", "slug": "early"})
		c.ada.create("sheets", object{"space": "/spaces/opening", "slug": "kept"})
		c.ada.patch("spaces/opening/+sheet/kept", object{"text": "in private"})
		c.ada.remove("spaces/opening/+sheet/early")
		c.ada.patch("spaces/opening", object{"is_open": true})
		c.anyone.hears("created spaces/opening", "created spaces/opening/+sheet/kept")
	})
}

func TestLeavingAndJoiningAnEntrysOwnMembers(t *testing.T) {
	each(t, func(_ *testing.T, s *lazrtest.Server, c cast) {
		crowd := []string{"/~ada"}
		for i := range 12 { // more than a change holds within itself
			s.Context(fmt.Sprint("user", i))
			crowd = append(crowd, fmt.Sprint("/~user", i))
		}
		c.ada.create("spaces", object{"name": "club", "members": crowd})
		c.bob.hears()
		c.ada.patch("spaces/club", object{"members": append(crowd, "/~bob")})
		c.bob.hears("created spaces/club")
		c.ada.patch("spaces/club", object{"members": crowd})
		c.bob.hears("gone spaces/club")
		c.ada.remove("spaces/club")
		c.bob.hears()
	})
}

func TestAMoveIsGoneThenCreated(t *testing.T) {
	each(t, func(_ *testing.T, _ *lazrtest.Server, c cast) {
		c.ada.create("spaces", object{"name": "old", "is_open": true})
		c.ada.create("sheets", object{"space": "/spaces/old", "slug": "a"})
		c.skip()
		c.ada.patch("spaces/old", object{"name": "new"})
		c.anyone.hears("gone spaces/old", "gone spaces/old/+sheet/a", "created spaces/new", "created spaces/new/+sheet/a")
		c.ada.patch("spaces/new/+sheet/a", object{"slug": "b"}) // which is part of its key
		c.anyone.hears("gone spaces/new/+sheet/a", "created spaces/new/+sheet/b")
		c.ada.patch("spaces/new", object{"name": "secret", "is_open": false})
		c.anyone.hears("gone spaces/new", "gone spaces/new/+sheet/b")
	})
}

func TestWhatIsRedactedChangesUnseen(t *testing.T) {
	each(t, func(_ *testing.T, _ *lazrtest.Server, c cast) {
		c.root.create("labels", object{"name": "spy", "is_secret": true})
		c.root.create("labels", object{"name": "mole", "is_secret": true})
		c.ada.create("spaces", object{"name": "hall", "is_open": true})
		c.ada.create("sheets", object{"space": "/spaces/hall", "slug": "a"})
		c.root.create("tasks", object{"space": "/spaces/hall", "label": "/labels/spy"})
		c.skip()
		c.ada.patch("spaces/hall/+sheet/a", object{"secret": "1"})
		c.ada.patch("spaces/hall/+sheet/a", object{"secret": "2", "text": "2"})
		c.root.patch("tasks/1", object{"notes": "by a function"})
		c.root.patch("tasks/1", object{"label": "/labels/mole", "marks": []string{"/labels/spy"}})
		c.root.patch("tasks/1", object{"label": nil})
		c.bob.hears("changed spaces/hall/+sheet/a text", "changed tasks/1 label")
		c.root.hears("changed spaces/hall/+sheet/a secret", "changed spaces/hall/+sheet/a text secret",
			"changed tasks/1 notes", "changed tasks/1 label marks", "changed tasks/1 label")
	})
}

func TestATokenIsToldNoMoreThanItReads(t *testing.T) {
	each(t, func(t *testing.T, s *lazrtest.Server, c cast) {
		public := following(t, s.WithToken("ada", accounts.TokenOptions{Level: accounts.ReadPublic}))
		c.ada.create("spaces", object{"name": "den"})
		c.ada.create("spaces", object{"name": "hall", "is_open": true})
		public.hears("created spaces/hall")
		s.WithToken("ada", accounts.TokenOptions{Scopes: []string{"uploads"}}).GET("/1.0/+changes").Expect().Status(http.StatusForbidden)
	})
}

func TestPages(t *testing.T) {
	each(t, func(t *testing.T, s *lazrtest.Server, c cast) {
		c.ada.create("spaces", object{"name": "hall", "is_open": true})
		for range 3 {
			c.ada.create("spaces", object{"name": fmt.Sprint("den", time.Now().UnixNano())})
			c.ada.create("tasks", object{"space": "/spaces/hall"})
		}
		if now := c.anyone.page(""); len(now.Changes) > 0 || now.More || len(c.anyone.page("after="+now.Cursor).Changes) > 0 {
			t.Errorf("with no cursor the page is %+v", now)
		}
		first := c.anyone.page("type=task,sheet&ws.size=2&after=" + c.anyone.cursor)
		rest := c.anyone.page("type=task&after=" + first.Cursor)
		if got := fmt.Sprint(first.Changes, first.More, rest.Changes, rest.More); got != "[created tasks/1 created tasks/2] true [created tasks/3] false" {
			t.Fatalf("the pages are %s", got)
		}
		if e := first.Changes[0]; e.Type != "task" || e.Link != s.URL+"/1.0/tasks/1" || e.Date.IsZero() || len(c.anyone.page("after="+e.Cursor).Changes) != 2 {
			t.Errorf("the first change is %#v", e)
		}
	})
}

func TestBadRequestsForTheFeed(t *testing.T) {
	t.Parallel()
	anyone := lazrtest.Start(t, office()).Anonymous()
	for query, want := range map[string]string{
		"after=7":     `after: Expected a cursor from this feed, got "7".`,
		"after=":      `after: Expected a cursor from this feed, got "".`,
		"type=label":  `type: The feed has no type "label". It has: space, sheet, task.`,
		"ws.size=301": `ws.size: Expected a whole number from 1 to 300, got "301".`,
		"since=1":     `since: No such parameter.`,
	} {
		anyone.GET("/1.0/+changes").WithQueryString(query).WithHeader("Prefer", "handling=strict").Expect().Status(http.StatusBadRequest).Body().Contains(want)
	}
	anyone.POST("/1.0/+changes").Expect().Status(http.StatusMethodNotAllowed).Header("Allow").IsEqual("GET, HEAD")
	anyone.GET("/1.0/+changes").WithHeader("Authorization", "Bearer wrong").Expect().Status(http.StatusUnauthorized)
}
