package client

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
)

// Step is one write of [Client.Atomic].
type Step struct {
	name, method, path, ifMatch string
	body                        map[string]json.RawMessage
	files                       []namedUpload
	err                         error
}

// Named lets later steps refer to the entry that this one makes or changes, by [ResultOf].
func (s Step) Named(name string) Step {
	s.name = name
	return s
}

// ResultOf is a link, for a step's target or argument, to the entry of an earlier one.
func ResultOf[T Resource](name string) Link[T] { return LinkAt[T]("$" + name) }

func newStep(method string, on Target) Step {
	s := Step{method: method, path: on.locate().URL(), body: map[string]json.RawMessage{}}
	if s.path == "" {
		s.err = on.locate().check()
	}
	return s
}

// CallStep calls a write or factory operation, by its name in the service. Its arguments
// are the generated struct, or nil.
func CallStep(on Target, operation string, args any) Step {
	s := newStep(http.MethodPost, on)
	c, err := call{form: url.Values{}}.with(operation, args)
	s.path, s.files, s.err = s.path+"/+op/"+url.PathEscape(operation), c.files, cmp.Or(s.err, err)
	for name := range c.form {
		s.body[name] = json.RawMessage(c.form.Get(name))
	}
	return s
}

// SaveStep sends the fields of an entry that have changed, if nobody else has changed it.
// The struct is left as it is, so refresh it afterwards.
func SaveStep(r Resource) Step {
	s := newStep(http.MethodPatch, r)
	changed, err := changes(r)
	s.body, s.ifMatch, s.err = changed, r.entry().ETag, cmp.Or(s.err, err)
	return s
}

// SetStep sets fields, by their names in the service, of an entry that need not have been read.
func SetStep(on Target, fields map[string]any) Step {
	s := newStep(http.MethodPatch, on)
	encoded, err := encodeJSON(reflect.ValueOf(fields))
	s.err = cmp.Or(s.err, err, json.Unmarshal([]byte(encoded), &s.body))
	return s
}

// DeleteStep deletes an entry.
func DeleteStep(on Target) Step { return newStep(http.MethodDelete, on) }

// StepResult is what a step would have been answered if it had been sent alone.
type StepResult struct {
	Status   int             `json:"status"`
	Location string          `json:"location"` // of an entry that was made or has moved
	Body     json.RawMessage `json:"body"`
}

type sentStep struct {
	Name    string                     `json:"name,omitempty"`
	Method  string                     `json:"method"`
	Path    string                     `json:"path"`
	IfMatch string                     `json:"if_match,omitempty"`
	Body    map[string]json.RawMessage `json:"body"`
	Files   map[string]string          `json:"files,omitempty"`
}

// Atomic makes several writes in one request: all of them, or none. An [*Error] has the
// number of the step that failed. Launchpad has no such request.
func (c *Client) Atomic(ctx context.Context, steps ...Step) ([]StepResult, error) {
	var sent []sentStep
	var files []namedUpload
	for i, s := range steps {
		if s.err != nil {
			return nil, fmt.Errorf("step %d: %w", i+1, s.err)
		}
		parts := map[string]string{}
		for _, file := range s.files {
			parts[file.param] = fmt.Sprintf("%d-%s", i+1, file.param)
			files = append(files, namedUpload{parts[file.param], file.Upload})
		}
		sent = append(sent, sentStep{s.name, s.method, s.path, s.ifMatch, s.body, parts})
	}
	encoded, err := json.Marshal(sent)
	if err != nil {
		return nil, err
	}
	form := call{form: url.Values{"steps": {string(encoded)}}, files: files}
	answer, err := c.exchange(ctx, request{method: http.MethodPost, url: "+atomic", body: form.content()})
	if err != nil {
		return nil, err
	}
	var results struct{ Steps []StepResult }
	if err := json.Unmarshal(answer.body, &results); err != nil {
		return nil, fmt.Errorf("the steps were carried out, but reading their results failed: %w", err)
	}
	return results.Steps, nil
}
