package exports_test

import (
	"archive/zip"
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/exports"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/testenv"
)

// goClientProgram does what docs/how-to/go-client.md shows, with the archive on its standard input.
const goClientProgram = `package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/gantry-ws/gantry/lazr/client"
	"golang.org/x/oauth2/clientcredentials"

	"example.test/consumer/catalog"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func main() {
	ctx := context.Background()
	endpoint := must(client.OAuth2Endpoint(ctx, os.Args[1], client.Config{}))
	machine := clientcredentials.Config{ClientID: os.Args[2], ClientSecret: os.Args[3], TokenURL: endpoint.TokenURL}
	service := must(catalog.Connect(ctx, os.Args[1]+"/1.0/", client.Config{TokenSource: machine.TokenSource(ctx)}))
	must(service.Charms.Upload(ctx, catalog.CharmsUploadArgs{Archive: client.Upload{Content: os.Stdin}, Series: client.Some("trusty")}))

	charm, me := must(service.GetCharm(ctx, "admin", "trusty", "mysql")), must(service.Me.Get(ctx))
	charm.Summary, charm.Reviewer = "A database.", me.Link()
	must(0, charm.Save(ctx))
	must(0, charm.TransitionToStatus(ctx, catalog.CharmTransitionToStatusArgs{NewStatus: catalog.CharmStatusApproved}))
	for found, err := range service.Charms.Search(catalog.CharmsSearchArgs{Text: client.Some("database")}).All(ctx) {
		fmt.Println(must(found, err).Name, found.Summary, found.Status, must(found.Reviewer.Get(ctx)).Name)
	}
	download := must(charm.Archive.Open(ctx))
	fmt.Println(download.Size, download.Close())

	must(service.People.NewTeam(ctx, catalog.PeopleNewTeamArgs{Name: "crew", DisplayName: "Crew"}))
	team, isTeam := must(service.GetPerson(ctx, "crew")).AsTeam()
	fmt.Println(isTeam, must(team.ActiveMembers.Total(ctx)))

	archive := must(charm.Archive.Open(ctx))
	crew := client.ResultOf[*catalog.Person]("crew")
	charm.Description = "Saved in a step."
	must(service.Client.Atomic(ctx,
		client.CallStep(service.People, "newTeam", catalog.PeopleNewTeamArgs{Name: "others", DisplayName: "Others"}).Named("crew"),
		client.CallStep(service.Charms, "upload", catalog.CharmsUploadArgs{Archive: client.Upload{Content: archive}, Series: client.Some("noble"), Owner: client.Some(crew)}).Named("copy"),
		client.SetStep(client.ResultOf[*catalog.Charm]("copy"), map[string]any{"reviewer": crew}),
		client.SaveStep(charm)))
	_, err := service.Client.Atomic(ctx, client.DeleteStep(charm), client.DeleteStep(charm))
	refusal, _ := errors.AsType[*client.Error](err)
	fmt.Println(refusal.Status, refusal.Step, must(service.GetCharm(ctx, "admin", "trusty", "mysql", client.Fields("description"))).Description)

	once := client.WithIdempotencyKey(ctx, "key")
	for range 2 {
		fmt.Println(must(service.People.NewTeam(once, catalog.PeopleNewTeamArgs{Name: "once", DisplayName: "Once"})).Name)
	}

	refined := service.Charms.PageSize(1).With(client.OrderBy("series"), client.Expand("reviewer"), client.Fields("series"), client.Fields("reviewer"),
		client.OneOf("status", catalog.CharmStatusApproved, catalog.CharmStatusUnreviewed), client.AtMost("date_created", time.Now()), client.Above("name", "a"))
	ended, end := context.WithCancel(ctx)
	end() // so no request can be made in it
	for _, found := range must(refined.Collect(ctx)) {
		fmt.Printf("%s %q %s\n", found.Series, found.Summary, must(found.Reviewer.Get(ended)).Name)
	}
	fmt.Println(must(refined.With(client.Equal("owner", me.Link())).Total(ctx)), must(refined.With(client.Equal("reviewer", nil)).Total(ctx)))
	_, twice := service.Charms.With(client.Search("a"), client.Search("b")).Total(ctx)
	fmt.Println(must(refined.With(client.Search("SÁVED step")).Total(ctx)), twice)

	must(0, charm.Delete(ctx))
	fmt.Println(must(service.Charms.Total(ctx)))
}
`

func TestGeneratedGoClient(t *testing.T) {
	t.Parallel()
	server := lazrtest.Start(t, exports.App())
	document := server.AsAdmin("admin").GET("/1.0/").WithHeader("Accept", "application/vnd.sun.wadl+xml").Expect().Body().Raw()
	dir := goClientModule(t)
	generate := exports.App().Command()
	generate.SetArgs([]string{"client", "-", "--out", filepath.Join(dir, "catalog")})
	generate.SetIn(strings.NewReader(document))
	generate.SetOut(t.Output())
	require.NoError(t, generate.ExecuteContext(t.Context()))

	var archive bytes.Buffer
	zipper := zip.NewWriter(&archive)
	metadata, err := zipper.Create("metadata.yaml")
	require.NoError(t, err)
	_, err = metadata.Write([]byte("name: mysql\nsummary: Tables.\ndescription: Keeps rows.\n"))
	require.NoError(t, err)
	require.NoError(t, zipper.Close())
	size := strconv.Itoa(archive.Len())

	machine := catalog{Server: server}.addApplication(t)
	run := exec.CommandContext(t.Context(), testenv.NeedCommand(t, "go"), "run", ".", server.URL, machine.ClientID, machine.ClientSecret)
	run.Dir, run.Stdin, run.Stderr = dir, &archive, t.Output()
	run.Env = append(os.Environ(), "GOFLAGS=-mod=mod", "GOPROXY=off", "GOWORK=off")
	output, err := run.Output()
	require.NoError(t, err)
	require.Equal(t, "mysql A database. Approved admin\n"+size+" <nil>\ntrue 1\n404 2 Saved in a step.\nonce\nonce\nnoble \"\" others\ntrusty \"\" admin\n1 0\n"+
		"1 ws.search is given twice; give one Search all the words\n1\n", string(output))
}

// goClientModule puts the program in a module outside the checkout. It has the
// checkout's requirements, so that it builds with no network.
func goClientModule(t *testing.T) string {
	const framework = "github.com/gantry-ws/gantry"
	checkout, err := filepath.Abs("..")
	require.NoError(t, err)
	goMod, err := os.ReadFile("../go.mod")
	require.NoError(t, err)
	goSum, err := os.ReadFile("../go.sum")
	require.NoError(t, err)
	dir := t.TempDir()
	for name, content := range map[string]string{
		"main.go": goClientProgram,
		"go.sum":  string(goSum),
		"go.mod": strings.Replace(string(goMod), framework, "example.test/consumer", 1) +
			"\nrequire " + framework + " v0.0.0\nreplace " + framework + " => " + strconv.Quote(checkout) + "\n",
	} {
		require.NoError(t, os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600))
	}
	return dir
}
