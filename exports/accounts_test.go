package exports_test

import (
	"crypto/rand"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/gavv/httpexpect/v2"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// addApplication registers a machine that acts as admin.
func (c catalog) addApplication(t *testing.T) accounts.ClientCredentials {
	credentials, err := c.Instance.Accounts.AddApplication(t.Context(), accounts.NewApplication{Name: "Machine", Account: "admin"})
	require.NoError(t, err)
	return credentials
}

func TestEveryAPIRefusesADisabledAccount(t *testing.T) {
	kit.EachDevice(t, exports.App, func(t *testing.T, d kit.Device) {
		d.AsAdmin("leaver")
		d.AsAdmin("stayer")
		bearer := d.Token("leaver", accounts.TokenOptions{}).Bearer
		expectAll := func(status int) {
			for _, path := range []string{"/1.0/people", "/api/1.0/people", "/api/v2/packages/", "/metrics"} {
				d.Anonymous().GET(path).WithHeader("Authorization", "Bearer "+bearer).Expect().Status(status)
			}
			d.Anonymous().GET("/v1/catalog/packages").WithHeader("X-Auth-Token", bearer).Expect().Status(status)
		}
		expectAll(http.StatusOK)
		require.NoError(t, d.Instance.Accounts.Disable(t.Context(), "leaver"))
		expectAll(http.StatusUnauthorized)
	})
}

// uploadOfSize uploads a package that is a little over some kilobytes.
func uploadOfSize(client *httpexpect.Expect, name string, kilobytes int) *httpexpect.Response {
	noise := make([]byte, kilobytes*1000)
	rand.Read(noise)
	return kit.Upload(client, "packages", kit.Package(name).With("Resources/noise", string(noise)).Zip())
}

func TestQuota(t *testing.T) {
	storetest.Each(t, func(t *testing.T, source string) {
		server := lazrtest.StartWith(t, exports.App(), app.Options{DB: source, Limits: lazr.Limits{Quota: 3_000_000}})
		c, twin := catalogOn(server), lazrtest.StartWith(t, exports.App(), server.Options)
		remove := func(made *httpexpect.Response) {
			c.owner.DELETE(strings.TrimPrefix(made.Header("Location").Raw(), c.URL)).Expect().Status(http.StatusOK)
		}
		large := uploadOfSize(c.owner, "a.Large", 2900).Status(http.StatusCreated) // stored ahead of its transaction
		uploadOfSize(c.owner, "a.Small", 200).Status(http.StatusRequestEntityTooLarge).Body().
			Match(`This file has 19\d KiB \(20\d{4} bytes\), and your other files have 2.8 MiB \(290\d{4} bytes\)\. Together they are over your quota of 2.9 MiB \(3000000 bytes\)`).NotEmpty()
		uploadOfSize(c.stranger, "b.Small", 200).Status(http.StatusCreated)

		remove(large)
		remove(uploadOfSize(c.owner, "a.Small", 1500).Status(http.StatusCreated))
		var stored int
		_, err := c.Instance.DB.Lookup(t.Context(), "SELECT CAST(sum(length(data)) AS BIGINT) FROM lazr_chunks", nil, &stored)
		require.NoError(t, err)
		require.Less(t, stored, 2_000_000, "the large file has left the disk")

		var statuses [2]int
		var both sync.WaitGroup
		for i, client := range []*httpexpect.Expect{c.owner, twin.As("owner")} {
			both.Go(func() { statuses[i] = uploadOfSize(client, "a.B"+strings.Repeat("b", i), 2200).Raw().StatusCode }) //nolint:bodyclose // httpexpect closes it
		}
		both.Wait()
		require.ElementsMatch(t, []int{http.StatusCreated, http.StatusRequestEntityTooLarge}, statuses)
	})
}
