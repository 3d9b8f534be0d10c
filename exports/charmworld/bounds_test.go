package charmworld_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestABundleHasTheCharmsThatFit(t *testing.T) {
	eachStore(t, func(_ *testing.T, s store) {
		s.official(kit.Charm("large").With("config.yaml", "options: {o: {default: "+strings.Repeat("x", 1500<<10)+"}}"))
		s.official(kit.Charm("small"))
		s.basket("wiki", "services: {a: {charm: large}, b: {charm: large}, c: {charm: large}, d: {charm: small}}")
		s.read("bundle/~owner/wiki/wiki").Value("charm_metadata").Object().Keys().ContainsOnly("a", "b", "d")
	})
}

func TestRelatedCharmsEndWithTheBest(t *testing.T) {
	eachStore(t, func(_ *testing.T, s store) {
		var relations strings.Builder
		for i := range 200 {
			fmt.Fprintf(&relations, "r%d: i%[1]d, ", i)
		}
		s.community(kit.Charm("wiki", "requires: {"+relations.String()+"}"))
		for _, name := range []string{"old", "newer", "newest"} {
			s.official(kit.Charm(name, "provides: {"+relations.String()+"}"), "source_log="+strings.Repeat("x", 9000))
		}
		kit.Column(s.read("charm/~owner/precise/wiki/related").Path("$.result.provides.i7"), "name").ConsistsOf("newest", "newer")
	})
}

func TestOnlyALargeProofWaitsForABusyServer(t *testing.T) {
	t.Parallel()
	catalog := exports.App()
	mount := catalog.Mount
	catalog.Mount = func(instance *app.Instance) {
		mount(instance)
		instance.Service.MountProtocol("/hold/", lazr.Protocol{Serve: func(w http.ResponseWriter, r *http.Request) error {
			if _, err := lazr.Reserve(r.Context(), lazr.LimitsOf(r.Context()).Memory); err != nil {
				return err
			}
			err := http.NewResponseController(w).Flush()
			<-r.Context().Done()
			return err
		}})
	}
	s := lazrtest.Start(t, catalog)
	holding, err := http.Get(s.URL + "/hold/")
	require.NoError(t, err)
	defer holding.Body.Close()

	const small = "services: {db: {charm: mysql}}\n"
	s.Anonymous().POST("/api/3/bundle/proof").WithFormField("deployer_file", small).Expect().Status(http.StatusOK)
	s.Anonymous().POST("/api/3/bundle/proof").WithFormField("deployer_file", small+"x: ["+strings.Repeat("1,", 10_000)+"]").
		Expect().Status(http.StatusServiceUnavailable).Header("Retry-After").NotEmpty()
}
