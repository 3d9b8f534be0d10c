// Package demo is a small catalog to try things on. It goes in as any upload does.
package demo

import (
	"archive/zip"
	"bytes"
	"context"
	_ "embed"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"testing/fstest"

	"go.yaml.in/yaml/v3"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/models"
	"github.com/gantry-ws/gantry/models/internal/snapfile"
	"github.com/gantry-ws/gantry/models/internal/source"
)

//go:embed catalog.yaml
var catalogFile []byte

type catalog struct {
	People []string
	Teams  []struct {
		Name, Title string
		Members     []string
	}
	Categories map[string]string
	Charms     []item
	Bundles    []item
	Packages   []item
}

// item is a charm, a basket or a package, with its files.
type item struct {
	Name, Owner, Series, Title string
	Official, Featured         bool
	Downloads                  int
	Category                   string
	Files                      map[string]string
}

// Load adds the demo, in the context's transaction and as an administrator.
func Load(ctx context.Context, instance *app.Instance) error {
	var c catalog
	if err := yaml.Unmarshal(catalogFile, &c); err != nil {
		return err
	}
	for _, name := range c.People {
		if err := instance.AddUser(ctx, accounts.NewAccount{Name: name}, name+"@example.com"); err != nil {
			return err
		}
	}
	for _, team := range c.Teams {
		if err := addTeam(ctx, team.Name, team.Title, team.Members); err != nil {
			return err
		}
	}
	for _, name := range slices.Sorted(maps.Keys(c.Categories)) {
		if _, err := (models.Categories{}).Create(ctx, models.NewCategory{Name: name, Description: c.Categories[name]}); err != nil {
			return err
		}
	}
	for _, kind := range []struct {
		items []item
		add   func(item, context.Context, *models.Person, *lazr.Upload) error
	}{{c.Charms, item.addCharm}, {c.Bundles, item.addBasket}, {c.Packages, item.addPackage}} {
		for _, it := range kind.items {
			if err := it.add(ctx, kind.add); err != nil {
				return fmt.Errorf("%s: %w", it.Name, err)
			}
		}
	}
	return nil
}

func addTeam(ctx context.Context, name, title string, members []string) error {
	me, err := models.Me(ctx)
	if err != nil {
		return err
	}
	team, err := models.People{}.NewTeam(ctx, models.NewTeam{Name: name, DisplayName: title, Founder: me})
	for _, name := range members {
		var member *models.Person
		if err == nil {
			member, err = models.PersonNamed(ctx, name)
		}
		if err == nil {
			err = team.AddMember(ctx, models.NewMember{Person: member, Status: models.MemberApproved, By: me})
		}
	}
	return err
}

func (it item) add(ctx context.Context, add func(item, context.Context, *models.Person, *lazr.Upload) error) error {
	owner, err := models.PersonNamed(ctx, it.Owner)
	if err != nil {
		return err
	}
	if it.Files[snapfile.PackageYAML] != "" {
		snap, err := packSnap(it.Files)
		if err != nil {
			return err
		}
		return add(it, ctx, owner, lazr.NewUpload(bytes.NewReader(snap), int64(len(snap)), "", ""))
	}
	var packed bytes.Buffer
	archive := zip.NewWriter(&packed)
	for _, name := range slices.Sorted(maps.Keys(it.Files)) {
		if err := source.AddFile(archive, name, 0o644, strings.NewReader(it.Files[name])); err != nil {
			return err
		}
	}
	if err := archive.Close(); err != nil {
		return err
	}
	return add(it, ctx, owner, lazr.NewUpload(bytes.NewReader(packed.Bytes()), int64(packed.Len()), "", ""))
}

func packSnap(files map[string]string) ([]byte, error) {
	tree := fstest.MapFS{}
	for name, content := range files {
		tree[name] = &fstest.MapFile{Data: []byte(content), Mode: 0o755}
	}
	packed, err := os.CreateTemp("", "gantry-demo-")
	if err != nil {
		return nil, err
	}
	defer os.Remove(packed.Name())
	if err := errors.Join(snapfile.Pack(packed, tree), packed.Close()); err != nil {
		return nil, err
	}
	return os.ReadFile(packed.Name())
}

func (it item) addCharm(ctx context.Context, owner *models.Person, archive *lazr.Upload) error {
	in := models.CharmUpload{Archive: archive, Owner: owner, Series: &it.Series}
	if err := in.Prepare(ctx); err != nil {
		return err
	}
	charm, err := models.Charms{}.Upload(ctx, in)
	if err == nil && it.Official {
		err = charm.TransitionToStatus(ctx, models.Transition{To: models.CharmApproved, By: lazr.CallerOf(ctx)})
	}
	for i := 0; i < it.Downloads && err == nil; i++ {
		err = charm.CountDownload(ctx)
	}
	if err != nil {
		return err
	}
	return lazr.Update(ctx, charm, func() { charm.IsFeatured = it.Featured })
}

func (it item) addBasket(ctx context.Context, owner *models.Person, content *lazr.Upload) error {
	in := models.BasketUpload{Name: it.Name, Content: content, Owner: owner}
	if err := in.Prepare(ctx); err != nil {
		return err
	}
	bundles, err := models.Bundles{}.ImportBasket(ctx, in)
	for _, bundle := range bundles {
		if err == nil {
			err = bundle.SetPromulgated(ctx, it.Official)
		}
		if err == nil {
			err = lazr.Update(ctx, bundle, func() { bundle.Title, bundle.IsFeatured = it.Title, it.Featured })
		}
	}
	return err
}

func (it item) addPackage(ctx context.Context, owner *models.Person, archive *lazr.Upload) error {
	categories, err := lazr.Select[models.Category]().Where("name = ?", it.Category).All(ctx)
	if err != nil {
		return err
	}
	in := models.PackageUpload{Archive: archive, Owner: owner, IsPublic: it.Official, Enabled: true, Categories: categories}
	if err := in.Prepare(ctx); err != nil {
		return err
	}
	_, err = models.Packages{}.Upload(ctx, in)
	return err
}
