package client_test

import (
	"encoding/json"
	"io"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/client"
)

func TestLaunchpadValues(t *testing.T) {
	b := connect(t, client.Config{}, routes{"GET /1.0/bugs/1": answer(bugJSON(
		`"title": 9007199254740993, "created": "2020-01-02T03:04:05", "due": "2021-02-03T00:00:00+00:00", "newer": 1`,
	))}).bug(t)
	require.Equal(t, json.Number("9007199254740993"), b.Title)
	require.Equal(t, time.Date(2020, 1, 2, 3, 4, 5, 0, time.UTC), *b.Created)
	require.Equal(t, client.Date{Year: 2021, Month: 2, Day: 3}, *b.Due)
	_, err := b.Original.Get(t.Context())
	require.ErrorIs(t, err, client.ErrNullLink)
}

func TestAnyFieldMayBeRedactedAndIsNotSentBack(t *testing.T) {
	const redacted = `"tag:launchpad.net:2008:redacted"`
	document := answer(bugJSON(`"title": ` + redacted + `, "created": ` + redacted + `, "original_link": ` + redacted))
	patches := make(chan []byte, 2)
	b := connect(t, client.Config{}, routes{
		"GET /1.0/bugs/1": document,
		"PATCH /1.0/bugs/1": http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			body, _ := io.ReadAll(r.Body)
			patches <- body
			document(w, r)
		}),
	}).bug(t)
	require.Nil(t, b.Title)
	require.Nil(t, b.Created)
	require.True(t, b.IsRedacted("created"))
	require.False(t, b.IsRedacted("due"))
	_, err := b.Original.Get(t.Context())
	require.ErrorIs(t, err, client.ErrRedacted)

	require.NoError(t, client.Save(t.Context(), b))
	require.Empty(t, patches)
	b.Due = &client.Date{Year: 2021, Month: 2, Day: 3}
	require.NoError(t, client.Save(t.Context(), b))
	require.JSONEq(t, `{"due": "2021-02-03"}`, string(<-patches))
}

func TestBadEntriesAreNamed(t *testing.T) {
	s := connect(t, client.Config{}, routes{
		"/1.0/time": answer(bugJSON(`"created": "soon"`)), "/1.0/list": answer("[]"), "/1.0/null": answer("null"),
	})
	for path, want := range map[string]string{"time": `reading created of ` + s.url + `bugs/1: "soon" is not a time`, "list": "not an entry", "null": "not an entry"} {
		_, err := client.Load[*bug](t.Context(), s.client, path)
		require.ErrorContains(t, err, want)
	}
	require.ErrorContains(t, client.Save(t.Context(), &bug{Entry: client.Entry{SelfLink: s.url}}), "did not come from a service")
}
