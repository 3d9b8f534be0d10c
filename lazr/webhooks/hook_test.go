package webhooks_test

import (
	"context"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
	"github.com/gantry-ws/gantry/lazr/webhooks"
)

// nowhere is for webhooks that are sent nothing.
const nowhere = "http://127.0.0.1:9/"

func TestAHookHearsOfItsTargetAndWhatIsWithinIt(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		all, books := newReceiver(t), newReceiver(t)
		edit(s.ada, poems, object{"label": "too early"})
		hook := s.hook(s.ada, all.url)
		s.create(s.ada, poems+"/+op/newWebhook", object{"delivery_url": books.url, "event_types": []string{"book:created:0.1"}})
		edit(s.bob, poems, object{"label": "Verse"})
		s.create(s.bob, poems+"/books", object{"title": "odes", "hidden": false})
		s.create(s.ada, "/1.0/shelves", object{"id": 2, "name": "other", "label": "", "code": ""})
		s.RunJobs()
		s.RunJobs()
		require.Equal(t, []string{"changed /shelves/poems label", "created /shelves/poems/+book/odes"}, all.heard())
		require.Equal(t, []string{"created /shelves/poems/+book/odes"}, books.heard())
		read(s.ada, hook).HasValue("target", "/shelves/poems").HasValue("registrant", "ada").HasValue("active", true).HasValue("event_types", everything)
		read(s.ada, hook+"/deliveries").Path("$.entries[0]").Object().HasValue("event_type", "book:created:0.1").
			HasValue("successful", true).HasValue("pending", false).HasValue("webhook_link", s.URL+hook)

		edit(s.ada, hook, object{"active": false})
		edit(s.ada, poems, object{"label": "unheard"})
		edit(s.ada, hook, object{"active": true})
		s.RunJobs()
		require.Empty(t, all.heard())

		s.ada.DELETE(hook).Expect().Status(http.StatusOK)
		read(s.ada, poems+"/webhooks").HasValue("total_size", 1)
		require.Equal(t, 1, s.count("lazr_webhook_deliveries"))
	})
}

func TestATargetIsNotInTheFeedUnlessItIsLogged(t *testing.T) {
	eachSite(t, func(_ *testing.T, s site) {
		cursor := read(s.ada, "/1.0/+changes").Value("cursor").String().Raw()
		edit(s.ada, poems, object{"label": "Verse"})
		s.ada.GET("/1.0/+changes").WithQuery("after", cursor).Expect().JSON().Path("$.changes").Array().IsEmpty()
		s.ada.GET("/1.0/+history/2").Expect().Status(http.StatusNotFound)
	})
}

func TestAHookFollowsARenameAndGoesAfterItsTarget(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		r := newReceiver(t)
		hook := s.hook(s.ada, r.url)
		s.create(s.ada, poems+"/+op/newWebhook", object{"delivery_url": nowhere, "event_types": []string{}})
		s.ada.PATCH(poems).WithJSON(object{"name": "verse"}).Expect().Status(http.StatusMovedPermanently)
		read(s.ada, hook).HasValue("target", "/shelves/verse")
		s.create(s.ada, "/1.0/shelves/verse/books", object{"title": "odes", "hidden": false})
		s.RunJobs()
		require.Equal(t, []string{"gone /shelves/poems", "created /shelves/verse", "created /shelves/verse/+book/odes"}, r.heard())

		s.ada.DELETE("/1.0/shelves/verse").Expect().Status(http.StatusOK)
		s.withPoems() // which has the same key
		s.ada.GET(hook).Expect().Status(http.StatusNotFound)
		read(s.ada, poems+"/webhooks").HasValue("total_size", 0)
		r.answer(http.StatusServiceUnavailable)
		s.RunJobs()
		require.Len(t, r.take(), 2)
		r.answer(http.StatusOK)
		s.RunJobsAfter(time.Hour)
		s.RunJobsAfter(time.Hour)
		require.ElementsMatch(t, []string{"gone /shelves/verse", "gone /shelves/verse/+book/odes"}, r.heard())
		require.Zero(t, s.count("lazr_webhooks"))
	})
}

// addBooks writes some in one transaction.
func (s site) addBooks(count int) {
	require.NoError(s.t, lazr.Transact(s.Context("ada"), func(ctx context.Context) (err error) {
		for i := 0; err == nil && i < count; i++ {
			err = lazr.Insert(ctx, &book{ShelfID: 1, Title: fmt.Sprint(i)})
		}
		return err
	}))
}

func TestAllThatGoesWithATargetIsTold(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.addBooks(210) // more than a batch
		r := newReceiver(t)
		s.RunJobs()
		s.hook(s.ada, r.url)
		s.ada.DELETE(poems).Expect().Status(http.StatusOK)
		s.RunJobs()
		require.Len(t, r.take(), 211)
	})
}

func TestOnlyTheLatestDeliveriesAreKept(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		r := newReceiver(t)
		hook := s.hook(s.ada, r.url)
		s.addBooks(305)
		s.RunJobs()
		require.Len(t, r.take(), 305)
		require.Equal(t, 300, s.count("lazr_webhook_deliveries"))
		require.Equal(t, "created /shelves/poems/+book/304", listed(s.ada, hook)[0])
	})
}

func TestHooksAreForEditorsAlone(t *testing.T) {
	eachSite(t, func(_ *testing.T, s site) {
		hook, arguments := s.hook(s.bob, nowhere), object{"delivery_url": nowhere, "event_types": everything}
		delivery := s.ping(hook)
		read(s.bob, delivery)
		edit(s.ada, poems, object{"helper": nil})
		s.bob.GET(poems + "/webhooks").Expect().Status(http.StatusForbidden)
		call(s.bob, poems+"/+op/newWebhook", arguments).Status(http.StatusForbidden)
		for _, path := range []string{hook, hook + "/deliveries", delivery, delivery + "/webhook"} {
			s.bob.GET(path).Expect().Status(http.StatusNotFound)
			s.Anonymous().GET(path).Expect().Status(http.StatusNotFound)
			read(s.ada, path)
		}
		s.bob.DELETE(hook).Expect().Status(http.StatusNotFound)
		call(s.WithToken("ada", accounts.TokenOptions{Level: accounts.WritePublic}), poems+"/+op/newWebhook", arguments).
			Status(http.StatusForbidden).Body().Contains("private data")
	})
}

func TestAHookStopsWithItsRegistrantsRights(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		r := newReceiver(t)
		hook := s.hook(s.bob, r.url)
		heardOf := func(label string) []string {
			edit(s.ada, poems, object{"label": label})
			s.RunJobs()
			return r.heard()
		}
		require.NoError(t, s.Instance.Accounts.Disable(t.Context(), "bob"))
		require.Empty(t, heardOf("disabled"))
		require.NoError(t, s.Instance.Accounts.Enable(t.Context(), "bob"))
		r.answer(http.StatusInternalServerError)
		require.Len(t, heardOf("enabled"), 1)

		edit(s.ada, poems, object{"helper": nil})
		s.RunJobsAfter(time.Hour)
		require.Empty(t, heardOf("dismissed"), "not even the delivery that was pending")
		read(s.ada, hook+"/deliveries").Path("$.entries[0].error_message").String().Contains("may no longer edit")

		s.ada.DELETE(poems).Expect().Status(http.StatusOK)
		s.RunJobs()
		require.Empty(t, r.heard())
	})
}

func TestAnAccountsHooksGoWithIt(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		s.ping(s.hook(s.bob, nowhere))
		edit(s.ada, poems, object{"helper": nil})
		require.NoError(t, s.Instance.Accounts.Delete(t.Context(), "bob"))
		s.RunJobs()
		require.Zero(t, s.count("lazr_webhooks")+s.count("lazr_webhook_deliveries"))
	})
}

func TestAnotherEditorLearnsNothingThatTheyCouldNotGet(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		adas, bobs := newReceiver(t), newReceiver(t)
		hook := s.hook(s.ada, adas.url)
		edit(s.ada, poems, object{"code": "1"})
		edit(s.ada, poems, object{"code": "2", "label": "Verse"})
		s.create(s.ada, poems+"/books", object{"title": "diary", "hidden": true})
		s.RunJobs()
		require.Equal(t, []string{"changed /shelves/poems code", "changed /shelves/poems label code", "created /shelves/poems/+book/diary"}, adas.heard())
		require.Equal(t, []string{"changed /shelves/poems label"}, listed(s.bob, hook))
		read(s.bob, hook+"/deliveries").HasValue("total_size", 1)

		for i, entry := range read(s.ada, hook+"/deliveries").Value("entries").Array().Iter() {
			delivery := strings.TrimPrefix(entry.Object().Value("self_link").String().Raw(), s.URL)
			call(s.bob, delivery+"/+op/retry", object{}).Status([]int{404, 200, 404}[i])
			call(s.ada, delivery+"/+op/retry", object{}).Status(http.StatusOK)
		}
		edit(s.bob, hook, object{"delivery_url": bobs.url})
		edit(s.ada, poems, object{"code": "3"})
		s.RunJobs()
		require.Equal(t, []string{"changed /shelves/poems label"}, bobs.heard())
		read(s.ada, hook).HasValue("registrant", "bob")
	})
}

func TestWhatIsHiddenBeforeItIsSentIsWithheld(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		r := newReceiver(t)
		s.hook(s.bob, r.url)
		r.answer(http.StatusInternalServerError)
		odes := s.create(s.ada, poems+"/books", object{"title": "odes", "hidden": false})
		s.RunJobs()
		require.Len(t, r.take(), 1)
		r.answer(http.StatusOK)
		edit(s.ada, odes, object{"hidden": true})
		s.RunJobs()
		s.RunJobsAfter(time.Hour)
		require.Equal(t, []string{"gone /shelves/poems/+book/odes"}, r.heard())
	})
}

func TestBadInputIsExplained(t *testing.T) {
	eachSite(t, func(_ *testing.T, s site) {
		hook := s.hook(s.ada, nowhere)
		for _, bad := range []struct {
			name  string
			value any
			says  string
		}{
			{"delivery_url", "ftp://127.0.0.1/", "http or https"},
			{"delivery_url", "http:///hook", "http or https"},
			{"delivery_url", "http://127.0.0.1:70000/", "port"},
			{"delivery_url", "http://ada:word@127.0.0.1/", "password"},
			{"delivery_url", nowhere + strings.Repeat("x", 2000), "2000"},
			{"event_types", []string{"person:changed:0.1"}, "one of: book, shelf"},
			{"event_types", []string{"shelf:changed"}, "TYPE:KIND:0.1"},
			{"secret", "whsec_!", "base64"},
			{"secret", strings.Repeat("x", 1001), "1000 bytes"},
		} {
			arguments := object{"delivery_url": nowhere, "event_types": everything, bad.name: bad.value}
			call(s.ada, poems+"/+op/newWebhook", arguments).Status(http.StatusBadRequest).Body().Contains(bad.name).Contains(bad.says)
			change := s.ada.PATCH(hook)
			if bad.name == "secret" {
				change = s.ada.POST(hook + "/+op/setSecret")
			}
			change.WithJSON(object{bad.name: bad.value}).Expect().Status(http.StatusBadRequest).Body().Contains(bad.says)
		}
		for _, path := range []string{"/1.0/+webhooks/01", "/1.0/+webhooks/x", hook + "/+delivery/%00"} {
			s.ada.GET(path).Expect().Status(http.StatusNotFound)
		}
	})
}

func TestHooksAreLimited(t *testing.T) {
	eachSite(t, func(_ *testing.T, s site) {
		arguments := object{"delivery_url": nowhere, "event_types": everything}
		for i := range 10 {
			other := s.create(s.ada, "/1.0/shelves", object{"id": 2 + i, "name": fmt.Sprint(i), "label": "", "code": ""})
			for range 20 {
				s.create(s.ada, other+"/+op/newWebhook", arguments)
			}
			call(s.ada, other+"/+op/newWebhook", arguments).Status(http.StatusConflict).Body().Contains("has 20 webhooks")
		}
		call(s.ada, poems+"/+op/newWebhook", arguments).Status(http.StatusConflict).Body().Contains("200 webhooks")
		s.ada.PATCH(s.hook(s.bob, nowhere)).WithJSON(object{"active": false}).Expect().Status(http.StatusConflict)
	})
}

func TestMistakesAreReportedAtStartUp(t *testing.T) {
	t.Parallel()
	type word struct {
		Text string `bun:",pk" lazr:"text,writable"`
	}
	all := parts()
	with := func(declare func(*lazr.API)) app.App {
		return bareLibrary().With(app.Part{Declare: declare}).With(all...)
	}
	for want, program := range map[string]app.App{
		"add webhooks.Part()":         bareLibrary(),
		"give changes.Part()":         bareLibrary().With(all[1:]...),
		"give jobs.Part()":            bareLibrary().With(all[0], all[2]),
		`--webhook-allow "lan"`:       library(t, "--webhook-allow=lan"),
		"is given twice":              with(func(api *lazr.API) { lazr.Extend[shelf](api, webhooks.Target()) }),
		"give the type lazr.Editable": with(func(api *lazr.API) { lazr.Extend[accounts.Account](api, webhooks.Target()) }),
		"a key that never changes": with(func(api *lazr.API) {
			lazr.Entry[word](api, "word", "/words/{text}", lazr.Visible(lazr.Anyone), lazr.Editable(lazr.Admins), webhooks.Target())
		}),
	} {
		_, err := program.Open(t.Context(), app.Options{DB: storetest.SQLite(t), Secret: strings.Repeat("k", 32)})
		require.ErrorContains(t, err, want)
	}
}
