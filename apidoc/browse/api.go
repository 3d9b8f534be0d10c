package browse

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
)

// mostAnswerBytes bounds what is read to make a page.
const mostAnswerBytes = 4 << 20

// answer records what the API says.
type answer struct {
	status int
	header http.Header
	body   bytes.Buffer
}

func (a *answer) Header() http.Header { return a.header }

func (a *answer) WriteHeader(status int) { a.status = cmp.Or(a.status, status) }

func (a *answer) Write(p []byte) (int, error) {
	if a.body.Len()+len(p) > mostAnswerBytes {
		a.status = http.StatusRequestEntityTooLarge
		return 0, bytes.ErrTooLarge
	}
	return a.body.Write(p)
}

// ask returns a [refusal] for any status of an error.
func (v *visit) ask(method, path string, q query) (*answer, error) {
	r, err := http.NewRequestWithContext(v.request.Context(), method, v.mount+path+q.String(), http.NoBody)
	if err != nil {
		return nil, errNothingHere
	}
	r.Header.Set("Accept", "application/json, application/problem+json")
	a := &answer{header: http.Header{}}
	if v.API.ServeHTTP(a, r); a.status < http.StatusBadRequest {
		return a, nil
	}
	refused := &refusal{}
	if json.Unmarshal(a.body.Bytes(), refused) != nil {
		refused.Detail = http.StatusText(a.status) + "."
	}
	refused.Status = a.status
	return nil, refused
}

func get[T any](v *visit, path string, q query) (value T, err error) {
	a, err := v.ask(http.MethodGet, path, q)
	if err != nil {
		return value, err
	}
	if err := json.Unmarshal(a.body.Bytes(), &value); err != nil {
		return value, fmt.Errorf("reading /%s for a page: %w", path, err)
	}
	return value, nil
}

// record is an entry's JSON.
type record map[string]json.RawMessage

// textOf is empty for what is not a JSON string.
func textOf(raw json.RawMessage) (text string) {
	_ = json.Unmarshal(raw, &text)
	return text
}

func (r record) text(key string) string { return textOf(r[key]) }

// embedded returns an expanded link, which is nil if that is null or redacted.
func (r record) embedded(name string) (linked record) {
	_ = json.Unmarshal(r[name], &linked)
	return linked
}

func typeNameIn(resourceTypeLink string) string {
	_, name, _ := strings.Cut(resourceTypeLink, "#")
	return name
}

// batch is a page of entries.
type batch struct {
	Start   int      `json:"start"`
	Total   *int     `json:"total_size"`
	Next    string   `json:"next_collection_link"`
	Prev    string   `json:"prev_collection_link"`
	Entries []record `json:"entries"`
}

// rights is what the caller may do with a resource.
type rights struct {
	SelfLink     string              `json:"self_link"`
	ResourceType string              `json:"resource_type_link"`
	Collections  []string            `json:"collections"`
	Fields       []string            `json:"fields"`
	Operations   []string            `json:"operations"`
	Delete       bool                `json:"delete"`
	Withheld     map[string][]string `json:"withheld"`
}

func (v *visit) rightsTo(path string) (rights, error) {
	return get[rights](v, path, query{"ws.show": {"rights"}})
}

func (v *visit) count(path string, q query) (int, error) {
	return get[int](v, path, q.with("ws.show", "total_size"))
}
