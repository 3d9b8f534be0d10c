package charmworld

import (
	"embed"
	"io/fs"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models"
)

//go:embed icons
var icons embed.FS

const (
	iconPath    = "/static/img/"
	iconFile    = "icon.svg"
	genericIcon = "charm_160.svg"
	bundleIcon  = "bundle.svg"
	svgType     = "image/svg+xml"
	iconCaching = "max-age=86400, public"
)

func categoryIcon(category string) string { return "category-" + category + "-bw.svg" }

func isDrawn(name string) bool {
	info, err := fs.Stat(icons, "icons/"+name)
	return err == nil && !info.IsDir()
}

// serveFallbackIcon gives a category that has no drawing the one of "misc".
func serveFallbackIcon(x exchange, name string) error {
	if !isDrawn(name) {
		if !strings.HasPrefix(name, "category-") || !strings.HasSuffix(name, "-bw.svg") {
			return errNoEndpoint()
		}
		name = categoryIcon("misc")
	}
	x.w.Header().Set("Cache-Control", iconCaching)
	content, err := icons.Open("icons/" + name)
	return x.sendFile(svgType, content, err)
}

// fallbackFor returns the path of a charm's stand-in icon, or "" if it shows its own.
// Only a reviewed charm does, or any in the GUI's demo mode.
func (x exchange) fallbackFor(charm *models.CharmView) string {
	switch {
	case charm.Revision.HasIcon() && (charm.IsOfficial() || x.r.FormValue("demo") == "true"):
		return ""
	case charm.IsOfficial() || len(charm.Categories) == 0:
		return iconPath + genericIcon
	}
	drawn := slices.IndexFunc(charm.Categories, func(category string) bool { return isDrawn(categoryIcon(category)) })
	return iconPath + url.PathEscape(categoryIcon(charm.Categories[max(0, drawn)]))
}

func (x exchange) charmIcon(charm *models.CharmView) error {
	if fallback := x.fallbackFor(charm); fallback != "" {
		return x.redirect(fallback)
	}
	x.w.Header().Set("ETag", `"`+charm.Revision.Digest+`"`)
	x.w.Header().Set("Cache-Control", iconCaching)
	if strings.Contains(x.r.Header.Get("If-None-Match"), charm.Revision.Digest) { // a proxy may have added to the tag
		x.w.WriteHeader(http.StatusNotModified)
		return nil
	}
	content, err := charm.Revision.OpenFile(x.r.Context(), iconFile)
	return x.sendFile(svgType, content, err)
}

// resolveIcon always leads to a picture, since bundles name charms that no store has.
func (x exchange) resolveIcon(name string) error {
	charm, err := models.ViewCharm(x.r.Context(), name)
	switch {
	case lazr.IsNotFound(err):
		return x.redirect(iconPath + genericIcon)
	case err != nil:
		return err
	case x.fallbackFor(charm) != "":
		return x.redirect(x.fallbackFor(charm))
	}
	own := apiPath + "charm/" + charm.ID() + "/file/" + iconFile
	if !charm.IsOfficial() {
		own += "?demo=true"
	}
	return x.redirect(own)
}
