package front

import (
	"mime"
	"net/http"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/lazr/internal/wire"
	"github.com/gantry-ws/gantry/lazr/store"
)

// ServeFile answers with a file, which no browser will run or show as a page of ours.
func ServeFile(w http.ResponseWriter, r *http.Request, file *store.FileReader) {
	header := w.Header()
	if header.Get("Content-Type") == "" {
		header.Set("Content-Type", inertType(file.MediaType))
	}
	header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": file.Name}))
	header.Set("Content-Security-Policy", InertPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("ETag", FileTag(file))
	header.Set("Last-Modified", file.Stored.UTC().Format(http.TimeFormat))
	// Only the ETag decides: a field can go back to a file that was stored earlier.
	http.ServeContent(w, r, "", time.Time{}, file)
}

// FileTag is a file's ETag.
func FileTag(file *store.FileReader) string { return `"` + file.SHA256 + `"` }

// InertPolicy keeps a browser from running a document.
const InertPolicy = "sandbox; default-src 'none'; frame-ancestors 'none'"

// inertType replaces the types that a page could load as a script or a worker.
func inertType(mediaType string) string {
	if strings.HasSuffix(wire.MediaType(mediaType), "script") || strings.Contains(mediaType, "javascript") {
		return "application/octet-stream"
	}
	return mediaType
}

// SetHeader is [http.Header.Set] for a key that is in canonical form, which saves checking that.
func SetHeader(header http.Header, key, value string) { header[key] = []string{value} }
