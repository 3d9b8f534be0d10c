package charmworld_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/testenv"
	"github.com/gantry-ws/gantry/models"
)

// secondOpinion reads a folder's YAML files with PyYAML, which shares no code with us.
const secondOpinion = `
import glob, json, os, sys, yaml
print(json.dumps({folder: {os.path.basename(name): next(yaml.safe_load_all(open(name, "rb")), None) for name in glob.glob(folder + "/*.yaml")}
                  for folder in sys.argv[1:]}, default=str))`

// importCorpus imports each item under a new owner, and returns its ids and its YAML.
func importCorpus(t *testing.T, s store, name string, count int) (ids map[string][]string, files map[string]map[string]kit.Object) {
	python, items := testenv.NeedPython(t, "yaml"), models.FindImportable(kit.Corpus(t, name))
	require.Len(t, items, count)
	ids, paths := map[string][]string{}, []string{"-c", secondOpinion}
	for _, item := range items {
		owner, err := models.Me(s.Context(filepath.Base(filepath.Dir(item.Path))))
		require.NoError(t, err)
		ctx, importer := s.Instance.Service.Context(t.Context(), models.AsOperator()), models.Importer{Owner: owner}
		result, err := importer.Import(ctx, item)
		if err != nil && strings.Contains(err.Error(), "--series") { // its charmcraft.yaml is not in the corpus
			importer.Series = "jammy"
			result, err = importer.Import(ctx, item)
		}
		require.NoError(t, err, item.Path)
		again, err := importer.Import(ctx, item)
		require.NoError(t, err)
		require.Equal(t, models.Unchanged, again.Outcome)
		ids[item.Path], paths = result.Names, append(paths, item.Path)
	}
	output, err := exec.CommandContext(t.Context(), python, paths...).Output()
	require.NoError(t, err)
	require.NoError(t, json.Unmarshal(output, &files))
	return ids, files
}

func mapAt(document kit.Object, keys ...string) kit.Object {
	for _, key := range keys {
		document, _ = document[key].(kit.Object)
	}
	return document
}

func TestRealCharmsReadBack(t *testing.T) {
	eachStore(t, func(t *testing.T, s store) {
		ids, files := importCorpus(t, s, "charms", 50)
		for folder, written := range files {
			metadata, options := written["metadata.yaml"], mapAt(written["config.yaml"], "options")
			if metadata == nil {
				metadata, options = written["charmcraft.yaml"], mapAt(written["charmcraft.yaml"], "config", "options")
			}
			address := "charm/" + strings.TrimPrefix(ids[folder][0], "cs:")
			charm := s.read(address).Value("charm").Object().Raw()
			for _, key := range []string{"name", "summary", "description"} {
				require.Equal(t, metadata[key], charm[key], folder)
			}
			require.Equal(t, metadata["subordinate"] == true, charm["is_subordinate"], folder)
			require.Len(t, charm["options"], len(options), folder)
			for name := range options {
				for _, key := range []string{"type", "default", "description"} {
					require.Equal(t, mapAt(options, name)[key], mapAt(charm, "options", name)[key], "%s %s", folder, name)
				}
			}
			for _, side := range []string{"provides", "requires"} {
				require.Len(t, mapAt(charm, "relations", side), len(mapAt(metadata, side)), folder)
				for name := range mapAt(metadata, side) {
					require.Equal(t, mapAt(metadata, side, name)["interface"], mapAt(charm, "relations", side, name)["interface"], folder)
				}
			}
			for _, name := range charm["files"].([]any) {
				content, err := os.ReadFile(filepath.Join(folder, name.(string)))
				require.NoError(t, err)
				s.get(address + "/file/" + name.(string) + "?demo=true").Body().IsEqual(string(content))
			}
		}
	})
}

func TestRealBundlesReadBack(t *testing.T) {
	eachStore(t, func(t *testing.T, s store) {
		ids, files := importCorpus(t, s, "bundles", 14)
		for folder, written := range files {
			for _, id := range ids[folder] {
				bundle := s.read("bundle/" + strings.TrimPrefix(id, "bundle:"))
				own := written["bundle.yaml"]
				if own == nil {
					own = mapAt(written["bundles.yaml"], bundle.Value("name").String().Raw())
				}
				services := mapAt(own, "services")
				if services == nil {
					services = mapAt(own, "applications")
				}
				require.NotEmpty(t, services, id)
				for name := range services {
					bundle.Path("$.data.services").Object().Value(name).Object().ContainsSubset(services[name])
				}
				relations, _ := own["relations"].([]any)
				bundle.Path("$.data.relations").Array().Length().Ge(len(relations))
			}
		}
		dense := s.read("bundle/~bundles/landscape-2014/landscape-dense").Value("data")
		dense.Path("$.services.apache2").Object().ContainsSubset(kit.Object{"charm": "cs:trusty/apache2-4", "to": 0, "expose": true})
		dense.Path("$.services.haproxy.to").IsEqual("lxc:0")
		dense.Path("$.relations").Array().Length().IsEqual(8)
		s.read("bundle/~bundles/lma-light/lma-light").Path("$.data.services.loki").Object().ContainsKey("charm").ContainsKey("offers")
	})
}
