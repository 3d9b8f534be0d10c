package consumer

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/client"

	"example.test/consumer/api"
)

var (
	site            = flag.String("site", "", "the depot's URL")
	credentialsJSON = flag.String("credentials", "", "a token of porter's")
	password        = flag.String("password", "", "porter's")
)

// must panics at an error, which fails the test with its stack.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func connect(t *testing.T, config client.Config) *api.Service {
	return must(api.Connect(t.Context(), *site+"/"+api.Version, config))
}

func porter(t *testing.T) (credentials client.Credentials) {
	require.NoError(t, json.Unmarshal([]byte(*credentialsJSON), &credentials))
	return credentials
}

func asPorter(t *testing.T) *api.Service { return connect(t, client.Config{Credentials: porter(t)}) }

func pack(t *testing.T, depot *api.Service, label string) *api.Crate {
	return must(depot.Crates.Pack(t.Context(), api.CratesPackArgs{Label: label}))
}

func TestEachKindOfCredential(t *testing.T) {
	oauth := porter(t)
	oauth.Bearer = ""
	for _, config := range []client.Config{{Credentials: porter(t)}, {Credentials: oauth}, {Credentials: oauth, SignHMAC: true}} {
		depot := connect(t, config)
		require.Equal(t, "porter", must(depot.Me.Get(t.Context())).Name)
		for _, text := range []string{"1.10", "null", `"quoted"`, "a+b &é=%", ""} {
			require.Equal(t, text, must(depot.Crates.Echo(t.Context(), api.CratesEchoArgs{Text: text})).Text)
			require.Equal(t, text, must(depot.Crates.Shout(t.Context(), api.CratesShoutArgs{Text: text})).Text)
		}
		crate := must(depot.Crates.Pack(t.Context(), api.CratesPackArgs{Label: "signed é", Photo: client.Upload{Content: strings.NewReader("x")}}))
		require.NoError(t, crate.Delete(t.Context()))
	}
	_, err := connect(t, client.Config{}).Crates.Pack(t.Context(), api.CratesPackArgs{Label: "anonymous"})
	require.ErrorIs(t, err, client.ErrUnauthorized)
}

func TestArguments(t *testing.T) {
	depot, ctx := asPorter(t), t.Context()
	require.Equal(t, api.CratesEchoResult{Number: 7, States: []api.CrateState{}}, must(depot.Crates.Echo(ctx, api.CratesEchoArgs{})))

	when := time.Date(2020, 1, 2, 3, 4, 5, 6000, time.FixedZone("east", 3600))
	states := []api.CrateState{api.CrateStateNailedShut}
	got := must(depot.Crates.Echo(ctx, api.CratesEchoArgs{
		Number: client.Some[int64](0), Note: client.Null[string](), When: client.Some(when), States: client.Some(states),
		Crates: client.Some([]client.Link[*api.Crate]{pack(t, depot, "argument").Link(), client.LinkAt[*api.Crate]("/crates/argument")}),
	}))
	require.Equal(t, api.CratesEchoResult{NoteSent: true, When: new(when.UTC()), States: states, Crates: 2}, got)

	_, err := depot.Crates.Find(api.CratesFindArgs{Label: "\xff"}).Total(ctx)
	require.EqualError(t, err, "argument label of find: the text is not UTF-8")
}

func TestBatches(t *testing.T) {
	depot, ctx := asPorter(t), t.Context()
	dozen := must(depot.Crates.PackDozen(ctx, api.CratesPackDozenArgs{Label: "egg "}))
	require.Len(t, dozen, 12)

	eggs := depot.Crates.Find(api.CratesFindArgs{Label: "egg "})
	require.Equal(t, 12, must(eggs.Total(ctx))) // by total_size_link
	var labels []string
	for crate, err := range eggs.From(7).PageSize(2).All(ctx) {
		require.NoError(t, err)
		labels = append(labels, crate.Label)
	}
	require.Equal(t, []string{"egg 7", "egg 8", "egg 9", "egg 10", "egg 11"}, labels)
	require.Empty(t, must(eggs.From(99).Collect(ctx)))

	all := must(depot.Crates.PageSize(5).Collect(ctx))
	require.Len(t, all, must(depot.Crates.Total(ctx)))
	require.Len(t, must(must(depot.Me.Get(ctx)).Crates.Collect(ctx)), len(all))
	_, err := eggs.PageSize(301).Collect(ctx)
	require.ErrorIs(t, err, client.ErrInvalid)
}

func TestSaving(t *testing.T) {
	depot, ctx := asPorter(t), t.Context()
	crate := pack(t, depot, "saved")
	require.Equal(t, *site+"/floor/saved", crate.WebLink)
	stale := must(depot.LoadCrate(ctx, crate.SelfLink))

	crate.Weight, crate.Count, crate.State = new(1.5), 1<<53+1, api.CrateStateNailedShut
	crate.Due, crate.Tags = &client.Date{Year: 2030, Month: 5, Day: 6}, []string{"null"}
	crate.Sizes["lid"] = api.CrateSizesItem{Width: 3}
	require.NoError(t, crate.Save(ctx))
	again := must(depot.GetCrate(ctx, "saved"))
	require.Equal(t, []any{new(1.5), int64(1<<53 + 1), api.CrateStateNailedShut, "2030-05-06", []string{"null"}, int64(3), crate.ETag},
		[]any{again.Weight, again.Count, again.State, again.Due.String(), again.Tags, again.Sizes["lid"].Width, again.ETag})

	stale.IsSecret = true
	require.ErrorIs(t, stale.Save(ctx), client.ErrStale)
	stale.ETag = ""
	require.NoError(t, stale.Save(ctx))
	require.True(t, stale.IsSecret)
	require.Equal(t, new(1.5), stale.Weight, "only what changed is sent")

	require.NoError(t, crate.Refresh(ctx))
	crate.Label, crate.Weight, crate.Tags, crate.Count = "moved 50%/?#", nil, nil, 0
	require.NoError(t, crate.Save(ctx))
	again = must(depot.GetCrate(ctx, "moved 50%/?#"))
	require.Equal(t, []any{crate.SelfLink, crate.ETag, (*float64)(nil), []string{}, int64(0)}, []any{again.SelfLink, again.ETag, again.Weight, again.Tags, again.Count})

	crate.Label, crate.Weight = strings.Repeat("x", 31), new(-1.0)
	refusal, ok := errors.AsType[*client.Error](crate.Save(ctx))
	require.True(t, ok)
	require.NotEmpty(t, refusal.Code)
	require.Len(t, refusal.Faults, 2)
	require.ElementsMatch(t, []string{"label", "weight"}, []string{refusal.Faults[0].Name, refusal.Faults[1].Name})
}

func TestWrites(t *testing.T) {
	depot, ctx := asPorter(t), t.Context()
	crate := pack(t, depot, "written")
	crate.Count = 2
	require.ErrorIs(t, crate.Seal(ctx), client.ErrUnsaved)
	require.NoError(t, crate.Save(ctx))
	require.NoError(t, crate.Seal(ctx))
	require.Equal(t, api.CrateStateNailedShut, crate.State)
	require.ErrorIs(t, crate.Seal(ctx), client.ErrConflict)

	require.NoError(t, crate.Relabel(ctx, api.CrateRelabelArgs{Label: "rewritten"}))
	require.Equal(t, *site+"/1.0/crates/rewritten", crate.SelfLink)
	require.Equal(t, "rewritten", crate.Label)

	require.NoError(t, crate.Delete(ctx))
	require.ErrorIs(t, crate.Refresh(ctx), client.ErrNotFound)
	_, err := depot.GetCrate(ctx, "..")
	require.ErrorIs(t, err, client.ErrNotFound)
}

func TestLinksAndSubtypes(t *testing.T) {
	depot, ctx := asPorter(t), t.Context()
	crate, twin := pack(t, depot, "linked"), pack(t, depot, "twin")
	require.True(t, crate.Twin.IsNull())
	require.Nil(t, must(crate.GetTwin(ctx)))
	_, isCrew := must(crate.Keeper.Get(ctx)).AsCrew()
	require.False(t, isCrew)

	crate.Twin, crate.Keeper = twin.Link(), must(depot.GetCrew(ctx, "night-shift")).KeeperLink()
	require.NoError(t, crate.Save(ctx))
	require.Equal(t, "twin", must(crate.GetTwin(ctx)).Label)
	keeper := must(crate.Keeper.Get(ctx))
	require.Equal(t, "crew", keeper.TypeName)
	crew, isCrew := keeper.AsCrew()
	require.True(t, isCrew)
	require.Equal(t, "Lift together.", crew.Motto)
	_, err := depot.LoadCrate(ctx, "~porter")
	require.ErrorContains(t, err, "is an entry of type keeper, which a Crate cannot hold")

	twin.IsSecret = true
	require.NoError(t, twin.Save(ctx))
	_, err = must(connect(t, client.Config{}).GetCrate(ctx, "linked")).Twin.Get(ctx)
	require.ErrorIs(t, err, client.ErrRedacted)

	crate.Twin = client.Link[*api.Crate]{}
	require.NoError(t, crate.Save(ctx))
	require.Nil(t, must(crate.GetTwin(ctx)))
}

func TestRedactedValues(t *testing.T) {
	depot, ctx := asPorter(t), t.Context()
	other := must(depot.GetKeeper(ctx, "night-shift"))
	require.Equal(t, client.Guarded[string]{Redacted: true}, other.Phone)
	other.Phone = client.Guarded[string]{}
	require.ErrorIs(t, other.Save(ctx), client.ErrForbidden)

	me := must(depot.Me.Get(ctx))
	require.Equal(t, client.Guarded[string]{Value: "555-0100"}, me.Phone)
	me.Phone.Value = "555-0101"
	require.NoError(t, me.Save(ctx))
	require.Equal(t, "555-0101", must(depot.Me.Get(ctx)).Phone.Value)
}

func TestFiles(t *testing.T) {
	depot, ctx := asPorter(t), t.Context()
	content := bytes.Repeat([]byte("\x00\xff\r\n--"), 400_000)
	path := filepath.Join(t.TempDir(), "photo")
	require.NoError(t, os.WriteFile(path, append([]byte("skip"), content...), 0o600))
	file := must(os.Open(path))
	defer file.Close()
	for name, open := range map[string]func() io.Reader{
		`a "é".png`:   func() io.Reader { return bytes.NewReader(content) },
		"file.png":    func() io.Reader { must(file.Seek(4, io.SeekStart)); return file },
		"unsized.png": func() io.Reader { return io.MultiReader(bytes.NewReader(content)) },
	} {
		crate := must(depot.Crates.Pack(ctx, api.CratesPackArgs{Label: "1.10", Photo: client.Upload{Content: open(), Name: name, MediaType: "image/png"}}))
		require.Equal(t, "1.10", crate.Label)
		requireContent := func() {
			download := must(crate.Photo.Open(ctx))
			defer download.Close()
			require.Equal(t, []any{name, "image/png", int64(len(content))}, []any{download.Name, download.MediaType, download.Size})
			require.True(t, bytes.Equal(content, must(io.ReadAll(download))))
		}
		requireContent()
		require.NoError(t, crate.Photo.Delete(ctx))
		_, err := crate.Photo.Open(ctx)
		require.ErrorIs(t, err, client.ErrNotFound)
		require.NoError(t, crate.Photo.Put(ctx, client.Upload{Content: open(), Name: name, MediaType: "image/png"}))
		requireContent()

		crate.Count = 1
		require.NoError(t, crate.Save(ctx), "a new file leaves the entry fit to save")
		require.NoError(t, crate.Delete(ctx))
	}
}

func TestLogin(t *testing.T) {
	ctx, browser := t.Context(), &http.Client{Jar: must(cookiejar.New(nil))}
	submit := func(page string, form url.Values) {
		response := must(browser.PostForm(page, form))
		defer response.Body.Close()
		require.Equal(t, http.StatusOK, response.StatusCode)
	}
	submit(*site+"/+login", url.Values{"name": {"porter"}, "password": {*password}, "next": {"/+tokens"}})

	login := must(client.StartLogin(ctx, *site, "my tool", client.Config{}, "READ_PRIVATE"))
	submit(login.URL, url.Values{"decision": {"approve"}, "level": {"READ_PRIVATE"}})
	depot := connect(t, client.Config{Credentials: must(login.Wait(ctx))})
	require.Equal(t, "porter", must(depot.Me.Get(ctx)).Name)
	_, err := depot.Crates.Pack(ctx, api.CratesPackArgs{Label: "read-only"})
	require.ErrorIs(t, err, client.ErrForbidden)

	login = must(client.StartLogin(ctx, *site, "my tool", client.Config{}))
	submit(login.URL, url.Values{"decision": {"refuse"}})
	_, err = login.Wait(ctx)
	require.ErrorIs(t, err, client.ErrForbidden)
}
