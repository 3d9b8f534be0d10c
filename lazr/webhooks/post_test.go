package webhooks_test

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/sha1"
	"encoding/hex"
	"encoding/json"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/internal/changelog"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

const plainSecret = "a secret in plain words"

func setSecret(s site, hook string, secret any) {
	call(s.ada, hook+"/+op/setSecret", object{"secret": secret}).Status(http.StatusOK)
}

func requireSigned(t *testing.T, got []received) {
	t.Helper()
	require.Len(t, got, 1)
	mac := hmac.New(sha1.New, []byte(plainSecret))
	mac.Write(got[0].body)
	require.Equal(t, "sha1="+hex.EncodeToString(mac.Sum(nil)), got[0].header.Get("X-Hub-Signature"))
	verifier, err := standardwebhooks.NewWebhookRaw([]byte(plainSecret))
	require.NoError(t, err)
	require.NoError(t, verifier.Verify(got[0].body, got[0].header))
}

func TestADeliveryHasBothSetsOfHeaders(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		r := newReceiver(t)
		hook := s.create(s.ada, poems+"/+op/newWebhook", object{"delivery_url": r.url, "event_types": everything, "active": false, "secret": plainSecret})
		id := read(s.ada, s.ping(hook)).HasValue("pending", true).HasValue("successful", nil).Value("id").String().Raw()
		s.RunJobs()
		got := r.take()
		requireSigned(t, got)
		require.JSONEq(t, `{"ping": true}`, string(got[0].body))
		for name, want := range map[string]string{"Content-Type": "application/json", "X-Launchpad-Event-Type": "ping", "X-Launchpad-Delivery": id, "Webhook-Id": id} {
			require.Equal(t, want, got[0].header.Get(name))
		}

		setSecret(s, hook, nil)
		s.ping(hook)
		s.RunJobs()
		unsigned := r.take()[0].header
		require.Empty(t, unsigned.Get("X-Hub-Signature")+unsigned.Get("Webhook-Signature"))
	})
}

func TestNpmsStandardWebhooksVerifiesADelivery(t *testing.T) {
	t.Parallel()
	node, dir := testenv.NeedCommand(t, "node"), filepath.Join("..", "..", "testdata", "clients", "oauth2")
	if _, err := os.Stat(filepath.Join(dir, "node_modules", "standardwebhooks")); err != nil {
		testenv.Missing(t, "this test needs `npm ci` to have been run in testdata/clients/oauth2")
	}
	const secret = "whsec_dGhpcnR5LXR3byBieXRlcyB0byBzaWduIHdpdGghISE="
	s, r := siteOn(t, lazrtest.Start(t, library(t, allowLoopback))).withPoems(), newReceiver(t)
	setSecret(s, s.hook(s.ada, r.url), secret)
	s.create(s.ada, poems+"/books", object{"title": "odes", "hidden": false})
	s.RunJobs()
	got, headers := r.take()[0], map[string]string{}
	for name := range got.header {
		headers[name] = got.header.Get(name)
	}
	input, err := json.Marshal(object{"secret": secret, "headers": headers, "body": string(got.body)})
	require.NoError(t, err)
	output, err := exec.CommandContext(t.Context(), node, filepath.Join(dir, "webhook.js"), string(input)).CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.Equal(t, "created /shelves/poems/+book/odes\n", string(output))
}

func TestAFailureIsRetriedForADay(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		r := newReceiver(t)
		r.answer(http.StatusInternalServerError)
		delivery := s.ping(s.hook(s.ada, r.url))
		s.RunJobs()
		read(s.ada, delivery).HasValue("pending", true).HasValue("successful", false).HasValue("error_message", "The receiver answered 500.")
		for range 50 {
			s.RunJobsAfter(48 * time.Hour)
		}
		got := r.take()
		require.Len(t, got, 1+10+10+23, "each minute for ten, every five to the hour, then hourly")
		require.Equal(t, got[0].header.Get("Webhook-Id"), got[43].header.Get("Webhook-Id"))
		read(s.ada, delivery).HasValue("pending", false).HasValue("date_scheduled", nil)

		call(s.ada, delivery+"/+op/retry", object{"reset": true}).Status(http.StatusOK)
		read(s.ada, delivery).HasValue("pending", true).HasValue("date_first_sent", nil)
		r.answer(http.StatusNoContent)
		s.RunJobs()
		read(s.ada, delivery).HasValue("pending", false).HasValue("successful", true).HasValue("error_message", nil)
	})
}

func TestOnlyASuccessCounts(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		elsewhere := newReceiver(t)
		outcome := func(handler http.HandlerFunc) (hook, delivery string) {
			hook = s.hook(s.ada, serve(t, handler))
			delivery = s.ping(hook)
			s.RunJobs()
			return hook, delivery
		}
		_, delivery := outcome(func(w http.ResponseWriter, r *http.Request) {
			http.Redirect(w, r, elsewhere.url, http.StatusTemporaryRedirect)
		})
		read(s.ada, delivery).Value("error_message").String().Contains("redirects are not followed")
		require.Empty(t, elsewhere.take())

		_, delivery = outcome(func(w http.ResponseWriter, _ *http.Request) { w.Header().Set("Long", strings.Repeat("x", 100_000)) })
		read(s.ada, delivery).Value("error_message").String().Contains("64 KiB")

		ended := make(chan int, 1)
		_, delivery = outcome(func(w http.ResponseWriter, _ *http.Request) {
			megabytes := 0
			for chunk := make([]byte, 1<<20); megabytes < 200; megabytes++ {
				if _, err := w.Write(chunk); err != nil {
					break
				}
			}
			ended <- megabytes
		})
		read(s.ada, delivery).HasValue("successful", true)
		require.Less(t, <-ended, 200, "a long answer is not read")

		hook, delivery := outcome(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusGone) })
		read(s.ada, delivery).HasValue("pending", false)
		read(s.ada, hook).HasValue("active", false)
	})
}

func TestLoopbackIsRefusedUnlessItIsAllowed(t *testing.T) {
	t.Parallel()
	for _, flags := range [][]string{nil, {"--webhook-allow=127.0.0.2"}} {
		s, r := siteOn(t, lazrtest.Start(t, library(t, flags...))).withPoems(), newReceiver(t)
		for _, host := range []string{"127.0.0.1", "localhost", "[::ffff:127.0.0.1]"} {
			delivery := s.ping(s.hook(s.ada, strings.Replace(r.url, "127.0.0.1", host, 1)))
			s.RunJobs()
			read(s.ada, delivery).HasValue("pending", false).Value("error_message").String().Contains("not public").Contains("--webhook-allow")
		}
		require.Empty(t, r.take())
	}
}

func TestWorkersAloneTakeTheFlagToo(t *testing.T) {
	t.Parallel()
	command := bareLibrary().With(parts()...).Command()
	command.SetArgs([]string{"work", "--data", t.TempDir(), "--webhook-allow", "lan"})
	require.ErrorContains(t, command.Execute(), "neither an IP address nor a network")
}

func TestAStuckReceiverDelaysNoOther(t *testing.T) {
	t.Parallel()
	program := library(t, allowLoopback)
	lazrtest.Each(t, program, func(t *testing.T, server *lazrtest.Server) {
		s, stuck, heard := siteOn(t, server).withPoems(), make(chan struct{}, 100), make(chan struct{}, 100)
		slow := serve(t, func(http.ResponseWriter, *http.Request) {
			stuck <- struct{}{}
			<-t.Context().Done()
		})
		stop, err := program.OnServe(t.Context(), s.Instance)
		require.NoError(t, err)
		t.Cleanup(func() { require.NoError(t, stop(context.Background())) })
		for range 10 {
			s.ping(s.hook(s.ada, slow))
			<-stuck
		}
		s.hook(s.ada, serve(t, func(http.ResponseWriter, *http.Request) { heard <- struct{}{} }))
		s.addBooks(5)
		for range 5 {
			<-heard
		}
		require.Empty(t, stuck, "none of the first attempts has ended, and each webhook has only one")
	})
}

func TestASecretIsEncryptedAndSurvivesABackup(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		r := newReceiver(t)
		hook := s.hook(s.ada, r.url)
		setSecret(s, hook, plainSecret)
		s.ada.GET(hook).Expect().Body().NotContains("secret")
		var sealed string
		_, err := s.Instance.DB.Lookup(t.Context(), "SELECT sealed_secret FROM lazr_webhooks", nil, &sealed)
		require.NoError(t, err)
		require.NotContains(t, sealed, plainSecret)
		delivery := s.ping(hook)

		backup, restored := filepath.Join(t.TempDir(), "backup"), app.Options{DB: storetest.SQLite(t), Secret: s.Options.Secret}
		for _, args := range [][]string{{"backup", backup, "--db", s.Options.DB}, {"restore", backup, "--db", restored.DB}} {
			command := bareLibrary().With(parts()...).Command()
			command.SetArgs(append(args, "--secret", restored.Secret))
			command.SetOut(new(bytes.Buffer))
			require.NoError(t, command.Execute())
		}

		rekeyed := siteOn(t, lazrtest.StartWith(t, library(t, allowLoopback), app.Options{DB: restored.DB}))
		rekeyed.RunJobs()
		require.Empty(t, r.take())
		read(rekeyed.ada, delivery).HasValue("pending", true).Value("error_message").String().Contains("another server key")

		lazrtest.StartWith(t, library(t, allowLoopback), restored).RunJobsAfter(time.Hour)
		requireSigned(t, r.take())
	})
}

func TestASecretIsNeverKeptInAJob(t *testing.T) {
	eachSite(t, func(_ *testing.T, s site) {
		hook, secret := s.hook(s.ada, nowhere), object{"secret": plainSecret}
		prefer := func(path string, body object, status int) {
			s.ada.POST(path).WithHeader("Prefer", "respond-async").WithJSON(body).Expect().Status(status)
		}
		step := func(name string, body object) object {
			return object{"steps": []object{{"method": "POST", "path": strings.TrimPrefix(hook, "/1.0") + "/+op/" + name, "body": body}}}
		}
		prefer(poems+"/+op/newWebhook", object{"delivery_url": nowhere, "event_types": everything, "secret": plainSecret}, http.StatusCreated)
		prefer(hook+"/+op/setSecret", secret, http.StatusOK)
		prefer("/1.0/+atomic", step("setSecret", secret), http.StatusOK)
		prefer("/1.0/+atomic", step("ping", object{}), http.StatusAccepted)
	})
}

func TestADeliveryOutlastsAJobThatIsGivenUp(t *testing.T) {
	eachSite(t, func(t *testing.T, s site) {
		r := newReceiver(t)
		s.ping(s.hook(s.ada, r.url))
		require.NoError(t, s.Instance.DB.Write(t.Context(), func(ctx context.Context) error {
			_, err := s.Instance.DB.Bun(ctx).ExecContext(ctx, "DELETE FROM lazr_jobs; UPDATE lazr_webhooks SET wakes = ?", time.Now().Add(-2*time.Hour))
			return err
		}))
		s.RunJobs()
		require.Len(t, r.take(), 1)
	})
}

func TestPrunedChangesAreReportedAndPassedOver(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, library(t, allowLoopback), func(t *testing.T, server *lazrtest.Server) {
		s, r := siteOn(t, server).withPoems(), newReceiver(t)
		s.hook(s.ada, r.url)
		edit(s.ada, poems, object{"label": "lost"})
		ctx := s.Context("ada")
		require.NoError(t, changelog.Of(entries.StoreOf(ctx)).Prune(ctx, time.Now().Add(time.Hour)))
		edit(s.ada, poems, object{"code": "kept"})
		s.RunJobs()
		require.Equal(t, []string{"changed /shelves/poems code"}, r.heard())
		require.Contains(t, s.Log(), "may have missed some")
	})
}
