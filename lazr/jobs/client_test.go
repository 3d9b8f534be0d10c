package jobs_test

import (
	"bytes"
	"context"
	"encoding/json"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/client"
	"github.com/gantry-ws/gantry/lazr/jobs"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/wadl"
)

// These are as a generated client has them.
type (
	clientNote struct {
		client.Entry `types:"note"`
		Text         string `client:"text"`
	}
	clientArgs struct {
		Text string `client:"text"`
	}
)

func (notes) all(context.Context, lazr.None) (lazr.List[note], error) {
	return lazr.Select[note](), nil
}

func TestTheGoClientWaitsForAJob(t *testing.T) {
	t.Parallel()
	program := notebook(
		lazr.Factory("add", notes.add, lazr.Allow(lazr.SignedIn)),
		lazr.WriteReturning("all", notes.all, lazr.Allow(lazr.SignedIn), lazr.Background()),
		lazr.WriteReturning("shout", notes.shout, lazr.Allow(lazr.SignedIn), lazr.NoTransaction()),
	).With(jobs.Part())
	s, ctx := lazrtest.Start(t, program), t.Context()
	var service struct {
		Notes client.Link[*client.Entry] `client:"notes_collection_link"`
	}
	_, err := client.Connect(ctx, s.URL+"/1.0/", client.Config{Credentials: client.Credentials{Bearer: s.Token("ada", accounts.TokenOptions{}).Bearer}}, &service)
	require.NoError(t, err)
	add := func(text string) client.Job[*clientNote] {
		job, err := client.Start[*clientNote](ctx, service.Notes, "add", clientArgs{text})
		require.NoError(t, err)
		return job
	}
	made, refused, cancelled := add("a"), add("taken"), add("b")
	require.NoError(t, cancelled.Cancel(ctx))
	progress, err := made.Progress(ctx)
	require.NoError(t, err)
	require.Zero(t, progress)

	startWorkers(t, program, s)
	added, err := made.Wait(ctx)
	require.NoError(t, err)
	require.Equal(t, "a", added.Text)
	require.ErrorIs(t, made.Cancel(ctx), client.ErrConflict)
	_, err = refused.Wait(ctx)
	require.ErrorIs(t, err, client.ErrConflict)
	require.ErrorContains(t, err, "That is taken.")
	_, err = cancelled.Wait(ctx)
	require.ErrorIs(t, err, client.ErrCancelled)

	listing, err := client.Start[[]*clientNote](ctx, service.Notes, "all", nil)
	require.NoError(t, err)
	listed, err := listing.Wait(ctx)
	require.NoError(t, err)
	require.Equal(t, []*clientNote{added}, listed)

	atOnce, err := client.Start[string](ctx, service.Notes, "shout", clientArgs{"hi"})
	require.NoError(t, err)
	shouted, err := atOnce.Wait(ctx)
	require.NoError(t, err)
	require.Equal(t, []string{"HI", ""}, []string{shouted, atOnce.URL()})
}

func output(t *testing.T, program app.App, args ...string) (string, error) {
	var printed bytes.Buffer
	command := program.Command()
	command.SetArgs(args)
	command.SetOut(&printed)
	err := command.ExecuteContext(t.Context())
	return printed.String(), err
}

func TestBackgroundOperationsAreDescribed(t *testing.T) {
	t.Parallel()
	s, folder := lazrtest.Start(t, office()), t.TempDir()
	document, err := output(t, office(), "wadl", "1.0")
	require.NoError(t, err)
	version, err := wadl.Read(strings.NewReader(document))
	require.NoError(t, err)
	require.Equal(t, "background_job", version.Job)
	require.Equal(t, s.Instance.Service.Description().Versions[0].Collections[0].Operations[1], version.Collections[0].Operations[1])

	file := filepath.Join(folder, "old.wadl")
	require.NoError(t, os.WriteFile(file, []byte(document), 0o600))
	breaks, err := output(t, notebook(
		lazr.WriteReturning("ramble", notes.ramble, lazr.Allow(lazr.SignedIn), lazr.Background()),
		lazr.WriteReturning("shoutLater", notes.all, lazr.Allow(lazr.SignedIn), lazr.Background()),
	).With(jobs.Part()), "check", "1.0", file)
	require.Error(t, err)
	require.Regexp(t, `ramble\(\).* now runs in the background`, breaks)
	require.Contains(t, breaks, "shoutLater() result")

	_, err = output(t, office(), "client", file, "--out", filepath.Join(folder, "notebook"))
	require.NoError(t, err)
	sources, err := filepath.Glob(filepath.Join(folder, "notebook", "*.go"))
	require.NoError(t, err)
	var generated []byte
	for _, source := range sources {
		content, err := os.ReadFile(source)
		require.NoError(t, err)
		generated = append(generated, content...)
	}
	require.Contains(t, string(generated), `(client.Job[*Note], error) {`+"\n\t"+`return client.Start[*Note](ctx, c, "addLater", args)`)

	var openAPI struct {
		Paths map[string]struct {
			Post struct{ Responses map[string]any }
		}
	}
	require.NoError(t, json.Unmarshal([]byte(s.Anonymous().GET("/+apidoc/1.0.openapi.json").Expect().Status(http.StatusOK).Body().Raw()), &openAPI))
	for path, want := range map[string]string{"/notes/+op/add": "201 202", "/notes/+op/addLater": "202", "/notes/+op/shout": "200", "/+atomic": "200 202"} {
		var got []string
		for _, status := range []string{"200", "201", "202"} {
			if openAPI.Paths[path].Post.Responses[status] != nil {
				got = append(got, status)
			}
		}
		require.Equal(t, want, strings.Join(got, " "), path)
	}
	s.Anonymous().GET("/+apidoc/1.0.html").Expect().Body().Contains("202 with").Contains("It runs in the background.")
}
