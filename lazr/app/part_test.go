package app_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/spf13/cobra"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestAPartIsKnownToEveryCommand(t *testing.T) {
	eachProgram(t, func(t *testing.T, p *program) {
		p.env = append(p.env, withParts+"=1")
		require.Contains(t, p.run("wadl", "1.0"), "heartbeats")
		require.Contains(t, p.run("openapi", "1.0"), "/heartbeats")
		p.run("docs", "site")
		page, err := os.ReadFile(filepath.Join(p.dir, "site", "1.0.html"))
		require.NoError(t, err)
		require.Contains(t, string(page), "heartbeats")
		require.Regexp(t, `(?s)--annex.*--heartbeat`, p.run("serve", "--help"))
		require.Contains(t, p.try("", "serve", "--listen", "127.0.0.1:0", "--heartbeat", "0").stderr, "--heartbeat is 0s")

		p.run("user", "add", "reader")
		token := p.token("reader")
		beats := func(s *server) float64 {
			reply := s.GET("/1.0/heartbeats").WithHeader("Authorization", token).Expect()
			reply.Header("Strict-Transport-Security").NotEmpty()
			return reply.Status(http.StatusOK).JSON().Path("$.total_size").Number().Raw()
		}
		s := p.serve()
		for !t.Failed() && beats(s) == 0 {
			time.Sleep(10 * time.Millisecond)
		}
		require.Empty(t, s.stop())
		p.run("backup", "saved")
		p.run("restore", "saved", "--db", "restored.db")
		require.Positive(t, beats(p.serve("--db", "restored.db")))
	})
}

func TestWithKeepsTheAppsCommandsAndLeavesItAlone(t *testing.T) {
	names := func(a app.App) (names []string) {
		for _, command := range a.Command().Commands() {
			names = append(names, command.Name())
		}
		return names
	}
	plain := notepad()
	more := plain.With(heartbeats(), app.Part{Commands: func(func(context.Context) (*app.Instance, error)) []*cobra.Command {
		return []*cobra.Command{{Use: "more"}}
	}})
	require.Subset(t, names(more), []string{"count", "more"})
	require.NotContains(t, names(plain), "more")
	lazrtest.Start(t, plain).As("reader").GET("/1.0/heartbeats").Expect().Status(http.StatusNotFound)
}

func TestPartsStartInOrderAndStopInReverse(t *testing.T) {
	const opened, started = "mount, open a, open b, open c, ", "start app, start a, start b, "
	for failing, want := range map[string]string{
		"":        opened + started + "start c, ready, stop c, stop b, stop a, stop app, ",
		"stop b":  opened + started + "start c, ready, stop c, stop b, stop a, stop app, ",
		"start b": opened + started + "stop a, stop app, ",
		"open b":  "mount, open a, open b, ",
	} {
		var events string
		happen := func(event string) error {
			if events += event + ", "; event == failing {
				return errors.New(event + " failed")
			}
			return nil
		}
		part := func(name string) app.Part {
			return app.Part{
				OnOpen: func(context.Context, *app.Instance) error { return happen("open " + name) },
				OnServe: func(serving context.Context, i *app.Instance) (func(context.Context) error, error) {
					return func(ctx context.Context) error {
						require.Error(t, serving.Err(), "its work is told to end first")
						_, bounded := ctx.Deadline()
						require.True(t, bounded)
						require.NoError(t, i.DB.Ping(ctx))
						return happen("stop " + name)
					}, happen("start " + name)
				},
			}
		}
		program := notepad()
		program.Mount, program.OnServe = func(*app.Instance) { events += "mount, " }, part("app").OnServe
		command := program.With(part("a"), app.Part{}, part("b")).With(part("c")).Command()
		ctx, signal := context.WithCancel(t.Context())
		command.SetArgs([]string{"serve", "--listen", "127.0.0.1:0", "--data", t.TempDir()})
		command.SetErr(io.Discard)
		command.SetOut(onWrite(func() { events += "ready, "; signal() }))
		if err := command.ExecuteContext(ctx); failing == "" {
			require.NoError(t, err)
		} else {
			require.EqualError(t, err, fmt.Sprint(failing, " failed"))
		}
		require.Equal(t, want, events)
	}
}

type onWrite func()

func (f onWrite) Write(p []byte) (int, error) {
	f()
	return len(p), nil
}
