package browse

import (
	"crypto/sha256"
	"embed"
	"encoding/hex"
	"mime"
	"net/http"
	"path"
	"strings"
	"sync"

	"github.com/gantry-ws/gantry/apidoc"
)

//go:embed assets templates
var files embed.FS

const assetPath = apidoc.Path + "browse/"

// digests has a hash of each asset, by name. With it in its address, an asset can be kept for good.
var digests = sync.OnceValue(func() map[string]string {
	byName := map[string]string{}
	assets, _ := files.ReadDir("assets") // they are embedded
	for _, asset := range assets {
		content, _ := files.ReadFile("assets/" + asset.Name())
		sum := sha256.Sum256(content)
		byName[asset.Name()] = hex.EncodeToString(sum[:6])
	}
	return byName
})

func assetAddresses(prefix string) map[string]string {
	addresses := map[string]string{"docs.css": prefix + apidoc.Path + "docs.css"}
	for name, digest := range digests() {
		addresses[name] = prefix + assetPath + name + "?v=" + digest
	}
	return addresses
}

// ServeAsset reports whether a request is for one of the pages' scripts or styles, which are
// under /+apidoc/browse/, and has then answered it.
func ServeAsset(w http.ResponseWriter, r *http.Request) bool {
	name, below := strings.CutPrefix(r.URL.Path, assetPath)
	content, err := files.ReadFile("assets/" + name)
	if !below || err != nil {
		return false
	}
	header := w.Header()
	header.Set("Content-Type", mime.TypeByExtension(path.Ext(name)))
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("Cache-Control", "no-cache")
	if r.URL.Query().Get("v") == digests()[name] {
		header.Set("Cache-Control", "max-age=31536000, immutable")
	}
	w.Write(content)
	return true
}
