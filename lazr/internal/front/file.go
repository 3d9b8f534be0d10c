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
	header, state := w.Header(), FileState(file)
	if !state.IsAsExpected(r.Header) {
		w.WriteHeader(http.StatusPreconditionFailed)
		return
	}
	if header.Get("Content-Type") == "" {
		header.Set("Content-Type", inertType(file.MediaType))
	}
	header.Set("Content-Disposition", mime.FormatMediaType("attachment", map[string]string{"filename": file.Name}))
	header.Set("Content-Security-Policy", InertPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	header.Set("ETag", state.ETag)
	header.Set("Last-Modified", file.Stored.UTC().Format(http.TimeFormat))
	// ServeContent is told only what the conditions came to, since it knows no tag that a proxy has rewritten.
	decided := *r
	decided.Header = http.Header{}
	if state.IsHeld(r.Header) {
		decided.Header.Set("If-None-Match", "*")
	}
	if r.Method == http.MethodGet {
		decided.Header.Set("Range", state.Range(r.Header))
	}
	http.ServeContent(w, &decided, "", time.Time{}, file)
}

// FileState is what conditions on a file are compared with.
func FileState(file *store.FileReader) wire.State {
	return wire.State{ETag: `"` + file.SHA256 + `"`, Modified: file.Stored}
}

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
