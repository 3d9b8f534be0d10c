package jobs_test

import (
	"bufio"
	"context"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/jobs"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

// asProgram makes the test binary the program that is killed.
const asProgram = "JOBS_TEST_AS_PROGRAM"

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		victim().Main()
		return
	}
	os.Exit(m.Run())
}

// victim's operations each write a note and enqueue a job that writes another. They are slow
// enough to be caught at it. A note that says "hang" is never finished while the variable says so too.
func victim() app.App {
	dawdle := func(j jot, ctx context.Context) error {
		err := j.write(ctx)
		time.Sleep(10 * time.Millisecond)
		if j.Text == os.Getenv(asProgram) {
			fmt.Println("hanging")
			select {}
		}
		return err
	}
	relay := func(_ notes, ctx context.Context, in adding) error {
		if err := dawdle(jot{in.Text}, ctx); err != nil {
			return err
		}
		return jobs.OnSuccess(ctx, func(ctx context.Context) error { return jobs.Enqueue(ctx, jot{in.Text + " again"}) })
	}
	return notebook(
		lazr.Write("within", relay, lazr.Allow(lazr.SignedIn), lazr.Background()),
		lazr.Write("outside", relay, lazr.Allow(lazr.SignedIn), lazr.Background(), lazr.NoTransaction()),
	).With(jobs.ImpatientPart(jobs.Define("jot", dawdle)))
}

type process struct {
	*exec.Cmd
	output *bufio.Scanner
	first  string // line of its output
}

func launch(t *testing.T, s *lazrtest.Server, mode string, args ...string) *process {
	p := &process{Cmd: exec.Command(os.Args[0], append(args, "--db", s.Options.DB, "--secret", s.Options.Secret, "--data", t.TempDir())...)}
	p.Env = append(os.Environ(), asProgram+"="+mode)
	output, err := p.StdoutPipe()
	require.NoError(t, err)
	require.NoError(t, p.Start())
	t.Cleanup(p.kill)
	p.output = bufio.NewScanner(output)
	require.True(t, p.output.Scan(), "it starts")
	p.first = p.output.Text()
	return p
}

func serve(t *testing.T, s *lazrtest.Server, mode string, flags ...string) *process {
	return launch(t, s, mode, append([]string{"serve", "--listen", "127.0.0.1:0"}, flags...)...)
}

func (p *process) kill() {
	_ = p.Process.Kill() // it may be dead already
	_ = p.Wait()
}

func (p *process) as(t *testing.T, s *lazrtest.Server, name string) *httpexpect.Expect {
	header := "Bearer " + s.Token(name, accounts.TokenOptions{}).Bearer
	return httpexpect.WithConfig(httpexpect.Config{
		BaseURL: strings.TrimSuffix(strings.TrimPrefix(p.first, "Serving at "), "/"), Client: http.DefaultClient, Reporter: httpexpect.NewRequireReporter(t),
	}).Builder(func(r *httpexpect.Request) { r.WithHeader("Authorization", header) })
}

func TestEachWriteHappensOnceThoughServersAreKilled(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, victim(), func(t *testing.T, s *lazrtest.Server) {
		db, servers := s.Instance.DB, []*process{serve(t, s, "steady")}
		if db.Postgres() {
			servers = append(servers, serve(t, s, "steady"))
		}
		var want []string
		for round := range 6 {
			at := round % len(servers)
			client := servers[at].as(t, s, fmt.Sprint("user", round))
			for i := range 16 {
				text := fmt.Sprint(round, "-", i)
				accepted(call(client, []string{"within", "outside"}[i%2], text))
				want = append(want, text, text+" again")
			}
			time.Sleep(time.Duration(round) * 7 * time.Millisecond) // to vary where it is caught
			servers[at].kill()
			servers[at] = serve(t, s, "steady")
		}
		await(t, "every job has finished", func() bool { return count(t, db, "lazr_jobs WHERE ticket IS NOT NULL") == 0 })
		require.ElementsMatch(t, want, texts(t, db))
		require.Equal(t, len(want)/2, count(t, db, "lazr_jobs WHERE outcome = 'SUCCEEDED'"))
	})
}

func TestWorkersAloneTakeUpAJobKilledInItsTransaction(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, victim(), func(t *testing.T, s *lazrtest.Server) {
		ada := serve(t, s, "hang", "--no-workers").as(t, s, "ada") // which would hang for ever if it ran the job
		job := accepted(call(ada, "within", "hang"))
		doomed := launch(t, s, "hang", "work")
		require.True(t, doomed.output.Scan())
		doomed.kill()
		read(ada, job).HasValue("status", "Running")

		worker := launch(t, s, "steady", "work")
		await(t, "both notes are written", func() bool { return len(texts(t, s.Instance.DB)) >= 2 })
		require.NoError(t, worker.Process.Signal(syscall.SIGTERM))
		require.NoError(t, worker.Wait())
		require.Equal(t, []string{"hang", "hang again"}, texts(t, s.Instance.DB))
		require.Positive(t, count(t, s.Instance.DB, "lazr_jobs WHERE interruptions > 0"))
	})
}
