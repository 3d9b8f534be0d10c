package lazr

import (
	"errors"
	"io/fs"
	"net/http"

	"github.com/gantry-ws/gantry/apidoc"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// serveDocs serves the reference pages, and leads to them from the base URL.
func (s *Service) serveDocs(w http.ResponseWriter, r *http.Request) {
	var err error
	if r.Method == http.MethodGet || r.Method == http.MethodHead {
		err = s.docs.Serve(w, r, BaseURL(r.Context()))
	} else {
		err = notAllowed(w.Header(), []string{http.MethodGet, http.MethodHead})
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = errNoResource()
	}
	if err != nil {
		WriteError(w, r, err)
	}
}

// forBrowser turns the JSON of a GET into a page, if that is what the client prefers.
func (x *exchange) forBrowser(answer reply) (reply, error) {
	if x.method != http.MethodGet || answer.contentType != "" || answer.file != nil || x.negotiate(wire.XHTML, wire.HTML) != wire.HTML {
		return answer, nil
	}
	page, err := x.service.docs.Page(apidoc.Resource{
		BaseURL: BaseURL(x.r.Context()), Version: x.view.name, Root: x.root, User: x.caller.Name, JSON: answer.body,
		Path: string(x.query.Without("ws_accept").Append([]byte(x.relative))),
	})
	return reply{contentType: wire.HTML + "; charset=utf-8", body: page, policy: apidoc.Policy}, err
}
