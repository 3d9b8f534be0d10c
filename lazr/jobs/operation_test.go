package jobs_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/jobs"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

type (
	notes  struct{}
	adding struct {
		Text string       `lazr:"text,required" jsonschema:"maxLength=20"`
		File *lazr.Upload `lazr:"file"`
	}
)

func (notes) add(ctx context.Context, in adding) (*note, error) {
	if in.File != nil {
		content, err := io.ReadAll(in.File)
		if err != nil {
			return nil, err
		}
		in.Text += fmt.Sprintf(" %s %s %x", in.File.Name, in.File.MediaType, content)
	}
	n, err := addNote(ctx, in.Text)
	switch in.Text {
	case "taken":
		err = lazr.Conflict("That is taken.")
	case "bug":
		err = errors.New("a private cause")
	}
	return n, err
}

func (notes) shout(ctx context.Context, in adding) (string, error) {
	return strings.ToUpper(in.Text), noteOnSuccess(ctx, in.Text)
}

func (notes) ramble(context.Context, lazr.None) (string, error) {
	return strings.Repeat("x", 5000), nil
}

var members = lazr.FuncRule("members", func(ctx context.Context, caller lazr.Caller, _ notes) (bool, error) {
	return lazr.Lookup(ctx, lazr.Expr("SELECT 1 FROM members WHERE name = ?", caller.Name), new(int))
})

func office() app.App {
	return notebook(
		lazr.Factory("add", notes.add, lazr.Allow(lazr.Anyone), lazr.HandsOver(), lazr.Scopes("notes")),
		lazr.Factory("addLater", notes.add, lazr.Allow(lazr.Anyone), lazr.HandsOver(), lazr.Background()),
		lazr.Factory("addAsMember", notes.add, lazr.Allow(members)),
		lazr.Factory("addAsAdmin", notes.add, lazr.Allow(lazr.Admins)),
		lazr.WriteReturning("shout", notes.shout, lazr.Allow(lazr.SignedIn), lazr.NoTransaction()),
		lazr.WriteReturning("shoutLater", notes.shout, lazr.Allow(lazr.SignedIn), lazr.NoTransaction(), lazr.Background()),
		lazr.WriteReturning("ramble", notes.ramble, lazr.Allow(lazr.SignedIn)),
	).With(jobs.QuickPart())
}

func call(client *httpexpect.Expect, operation, text string) *httpexpect.Request {
	return client.POST("/1.0/notes/+op/" + operation).WithJSON(map[string]string{"text": text})
}

func async(r *httpexpect.Request) *httpexpect.Request {
	return r.WithHeader("Prefer", "wait=1, Respond-Async")
}

// accepted returns the path of the job that a request makes.
func accepted(r *httpexpect.Request) string {
	location := r.Expect().Status(http.StatusAccepted).Header("Location").Raw()
	return location[max(0, strings.Index(location, "/1.0/")):]
}

func read(client *httpexpect.Expect, job string) *httpexpect.Object {
	return client.GET(job).Expect().Status(http.StatusOK).JSON().Object()
}

func TestACallIsCheckedAtOnceAndMadeLater(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, office(), func(t *testing.T, s *lazrtest.Server) {
		ada, db := s.As("ada"), s.Instance.DB
		async(call(ada, "addAsAdmin", "a")).Expect().Status(http.StatusForbidden)
		async(call(ada, "add", strings.Repeat("a", 21))).Expect().Status(http.StatusBadRequest).Body().HasPrefix("text: ")
		call(s.Anonymous(), "addLater", "a").Expect().Status(http.StatusUnauthorized)
		require.Zero(t, count(t, db, "lazr_jobs"))

		reply := async(call(ada, "add", "<é>")).Expect().Status(http.StatusAccepted)
		reply.Header("Preference-Applied").IsEqual("respond-async")
		reply.Header("Location").IsEqual(s.URL + "/1.0/+jobs/1")
		reply.JSON().Object().ContainsSubset(map[string]any{"self_link": s.URL + "/1.0/+jobs/1", "status": "Waiting", "operation": "add", "progress": 0, "result": nil})
		declared, outside := accepted(call(ada, "addLater", "b")), accepted(call(ada, "shoutLater", "c"))
		refused, broken := accepted(call(ada, "addLater", "taken")), accepted(call(ada, "addLater", "bug"))
		require.Empty(t, texts(t, db))

		s.RunJobs()
		require.Equal(t, []string{"<é>", "b", "c"}, texts(t, db))
		read(ada, "/1.0/notes/1").HasValue("author", "ada")
		read(ada, declared).ContainsSubset(map[string]any{"status": "Succeeded", "progress": 1, "http_status": 201, "location": s.URL + "/1.0/notes/2", "error": nil}).
			Value("date_finished").NotNull()
		read(ada, outside).ContainsSubset(map[string]any{"status": "Succeeded", "http_status": 200, "result": "C"})
		read(ada, refused).ContainsSubset(map[string]any{"status": "Failed", "http_status": 409, "error_code": "conflict", "error": "That is taken."})
		read(ada, broken).HasValue("http_status", 500).Value("error").String().Contains("OOPS-").NotContains("private")
		require.Contains(t, s.Log(), "a private cause")
		require.Zero(t, count(t, db, "lazr_jobs WHERE arguments <> ''"), "what was sent is not kept")
	})
}

func TestThePreferenceIsPassedOverWhereItCannotBeMet(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, office())
	plain := lazrtest.Start(t, notebook(lazr.Factory("add", notes.add, lazr.Allow(lazr.SignedIn))))
	for want, request := range map[int][]*httpexpect.Request{
		http.StatusCreated: {call(plain.As("ada"), "add", "a"), call(s.Anonymous(), "add", "a")},
		http.StatusOK:      {call(s.As("ada"), "shout", "a"), s.As("ada").GET("/1.0/notes")},
	} {
		for _, r := range request {
			async(r).Expect().Status(want).Header("Preference-Applied").IsEmpty()
		}
	}
	async(s.As("ada").PATCH("/1.0/notes/1").WithJSON(map[string]string{"text": "b"})).Expect().Status(209)
	plain.As("ada").GET("/1.0/+jobs/1").Expect().Status(http.StatusNotFound)
}

func TestMistakesInBackgroundOperationsStopTheProgram(t *testing.T) {
	t.Parallel()
	_, err := notebook(lazr.Create("add", lazr.Allow(lazr.SignedIn), lazr.Background())).Declare().Describe()
	require.ErrorContains(t, err, "give jobs.Part() to App.With")
	require.ErrorContains(t, err, "it serves a plain POST")
}

func TestAKeyMakesOneJob(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, office(), func(t *testing.T, s *lazrtest.Server) {
		ada := s.As("ada")
		for _, operation := range []string{"add", "shoutLater"} {
			send := func(text string) *httpexpect.Request {
				return async(call(ada, operation, text)).WithHeader("Idempotency-Key", operation)
			}
			first := accepted(send("a"))
			require.Equal(t, first, accepted(send("a")))
			s.RunJobs()
			require.Equal(t, first, accepted(send("a")))
			send("b").Expect().Status(http.StatusUnprocessableEntity)
		}
		s.RunJobs()
		require.Equal(t, []string{"a", "a"}, texts(t, s.Instance.DB))
	})
}

func TestAJobHasTheRightsThatItsCallerHasWhenItRuns(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, office(), func(t *testing.T, s *lazrtest.Server) {
		db := s.Instance.DB
		execute(t, db, "INSERT INTO members VALUES ('left'), ('stayed')")
		s.AsAdmin("demoted")
		cases := []struct {
			name, operation, change string
			status                  int
		}{
			{"stayed", "addAsMember", "DELETE FROM members WHERE name = ? || '-not'", 201},
			{"left", "addAsMember", "DELETE FROM members WHERE name = ?", 403},
			{"demoted", "addAsAdmin", "UPDATE lazr_accounts SET admin = false WHERE name = ?", 403},
			{"disabled", "add", "UPDATE lazr_accounts SET disabled_since = created WHERE name = ?", 401},
			{"revoked", "add", "DELETE FROM lazr_tokens WHERE account_id = (SELECT id FROM lazr_accounts WHERE name = ?)", 401},
			{"expired", "add", "UPDATE lazr_tokens SET expires = created WHERE account_id = (SELECT id FROM lazr_accounts WHERE name = ?)", 401},
		}
		asked := map[string]string{}
		for _, c := range cases {
			asked[c.name] = accepted(async(call(s.As(c.name), c.operation, c.name)))
			execute(t, db, c.change, c.name)
		}
		s.RunJobs()
		require.Equal(t, []string{"stayed"}, texts(t, db))
		execute(t, db, "UPDATE lazr_accounts SET disabled_since = NULL, admin = true")
		for _, c := range cases {
			read(s.As(c.name), asked[c.name]).HasValue("http_status", c.status)
		}
	})
}

func TestRightsLostWhileAJobRunsKeepItFromWriting(t *testing.T) {
	t.Parallel()
	leave := func(_ notes, ctx context.Context, in adding) error {
		return errors.Join(noteOnSuccess(ctx, "late"), lazr.Transact(ctx, func(ctx context.Context) error {
			_, err := lazr.DB(ctx).ExecContext(ctx, "DELETE FROM "+in.Text)
			return err
		}))
	}
	s := lazrtest.Start(t, notebook(lazr.Write("leave", leave, lazr.Allow(members), lazr.Background(), lazr.NoTransaction())).With(jobs.Part()))
	for table, status := range map[string]int{"members": 403, "lazr_tokens": 401} {
		execute(t, s.Instance.DB, "INSERT INTO members VALUES ('ada') ON CONFLICT DO NOTHING")
		job := accepted(call(s.As("ada"), "leave", table))
		s.RunJobs()
		read(s.As("ada"), job).HasValue("http_status", status)
	}
	require.Empty(t, texts(t, s.Instance.DB))
}

func TestAJobIsSeenOnlyWithAllItsRights(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, office(), func(t *testing.T, s *lazrtest.Server) {
		token := func(level accounts.Level, scopes ...string) *httpexpect.Expect {
			return s.WithToken("ada", accounts.TokenOptions{Level: level, Scopes: scopes})
		}
		s.AsAdmin("ada")
		full, public, scoped := s.As("ada"), token(accounts.WritePublic), token(accounts.WritePrivate, "notes")
		readers := []*httpexpect.Expect{
			full, public, scoped, token(accounts.WritePrivate, "other"), token(accounts.ReadPrivate), token(accounts.ReadPublic),
			s.AsAdmin("root"), s.WithToken("bob", accounts.TokenOptions{Level: accounts.WritePublic}), s.Anonymous(),
		}
		for maker, want := range map[*httpexpect.Expect]string{
			full:   "200 404 403 403 404 404 404 404 404",
			public: "200 200 403 403 404 404 404 404 404",
			scoped: "200 404 200 403 404 404 404 404 404",
		} {
			job := accepted(async(call(maker, "add", "a")))
			for _, path := range []string{job, job + "/result"} {
				var got []string
				for _, reader := range readers {
					got = append(got, fmt.Sprint(reader.GET(path).Expect().Raw().StatusCode)) //nolint:bodyclose // httpexpect does
				}
				require.Equal(t, want, strings.Join(got, " "))
			}
			maker.POST(job + "/+op/cancel").Expect().Status(http.StatusOK)
		}
		job := accepted(async(call(full, "add", "a")))
		public.POST(job + "/+op/cancel").Expect().Status(http.StatusNotFound)
		for _, id := range []string{"x", "0", "99999999999999999999"} {
			public.GET("/1.0/+jobs/" + id).Expect().StatusRange(httpexpect.Status4xx)
		}
		execute(t, s.Instance.DB, "UPDATE lazr_accounts SET admin = false")
		full.GET(job).Expect().Status(http.StatusNotFound)
	})
}

func TestAnUploadWaitsWithItsJob(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, office(), func(t *testing.T, s *lazrtest.Server) {
		job := accepted(s.As("ada").POST("/1.0/notes").WithMultipart().WithFormField("ws.op", "addLater").WithFormField("text", "got").
			WithFileBytes("file", "a.bin", []byte{0, 0xff}))
		sweep := func(want int) {
			swept, err := s.Instance.Tidy(t.Context(), -1e9)
			require.NoError(t, err)
			require.Equal(t, want, swept)
		}
		sweep(0)
		s = restored(t, office(), s)
		sweep(0)
		s.RunJobs()
		read(s.As("ada"), job).HasValue("status", "Succeeded")
		require.Equal(t, []string{"got a.bin application/octet-stream 00ff"}, texts(t, s.Instance.DB))
		sweep(1)
	})
}

func TestSeveralWritesAreOneJob(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, office(), func(t *testing.T, s *lazrtest.Server) {
		ada := s.As("ada")
		steps := func(first, text string) *httpexpect.Request {
			return ada.POST("/1.0/+atomic").WithMultipart().WithFileBytes("part", "p", []byte{1}).WithFormField("steps", `[
				{"name": "n", "method": "POST", "path": "notes/+op/`+first+`", "body": {"text": "a"}},
				{"method": "PATCH", "path": "$n", "body": {"text": "b"}},
				{"method": "POST", "path": "notes/+op/add", "body": {"text": "`+text+`"}, "files": {"file": "part"}}]`)
		}
		async(steps("addAsAdmin", "c")).Expect().Status(http.StatusForbidden)
		steps("addLater", "c").Expect().Status(http.StatusBadRequest).Body().Contains("cannot be a step")
		good, bad := accepted(async(steps("add", "c"))), accepted(async(steps("add", strings.Repeat("c", 21))))
		s.RunJobs()
		require.Equal(t, []string{"b", "c p application/octet-stream 01"}, texts(t, s.Instance.DB))
		read(ada, good).Path("$.result.steps[*].status").IsEqual([]int{201, 209, 201})
		read(ada, bad).Value("error").String().HasPrefix("Step 3 failed")
	})
}

func TestAJobsResultIsNeverCompressed(t *testing.T) {
	t.Parallel()
	s := lazrtest.Start(t, office())
	job := accepted(async(s.As("ada").POST("/1.0/notes/+op/ramble")))
	s.RunJobs()
	s.As("ada").GET(job).WithHeader("Accept-Encoding", "gzip").Expect().JSON().Path("$.result").String().Length().IsEqual(5000)
}

func TestAJobKeepsItsConditionsAndItsServersLimits(t *testing.T) {
	t.Parallel()
	s := lazrtest.StartWith(t, office(), app.Options{Limits: lazr.Limits{Body: 4000}})
	ada, options := s.As("ada"), s.Options
	stale := accepted(async(call(ada, "add", "a")).WithHeader("If-Match", `"old"`))
	long := accepted(async(ada.POST("/1.0/notes/+op/ramble")))
	options.Limits = lazr.Limits{}
	lazrtest.StartWith(t, office(), options).RunJobs()
	read(ada, stale).HasValue("http_status", http.StatusPreconditionFailed)
	read(ada, long).Value("error").String().Contains("over the limit of 4000 bytes")
}

func TestEachCallersJobsAreBounded(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, office(), func(t *testing.T, s *lazrtest.Server) {
		ada, db := s.As("ada"), s.Instance.DB
		for range 20 {
			accepted(call(ada, "addLater", "a"))
		}
		call(ada, "addLater", "a").Expect().Status(http.StatusTooManyRequests).Body().Contains("20 unfinished jobs")
		his := accepted(call(s.As("bob"), "addLater", "b"))
		s.RunJobs()
		for range 5 {
			execute(t, db, `INSERT INTO lazr_jobs (kind, arguments, periodic, failures, interruptions, caller_id, rights, as_admin, operation, created, due, finished, outcome)
				SELECT kind, '', periodic, 0, 0, caller_id, rights, as_admin, operation, created, due, finished, outcome FROM lazr_jobs WHERE id <= 20`)
		}
		accepted(call(ada, "addLater", "a"))
		require.Equal(t, 100+1+1, count(t, db, "lazr_jobs"))
		ada.GET("/1.0/+jobs/1").Expect().Status(http.StatusNotFound)
		read(s.As("bob"), his)
	})
}
