package client

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"reflect"
	"time"
)

// ErrCancelled comes of waiting for a job that has been cancelled.
var ErrCancelled = errors.New("the job was cancelled")

// Job is a call that runs in the background. Its URL is empty if the service carried it out at once.
type Job[Result any] struct {
	address
	answer reply // if there is no URL
}

// Start calls a write or factory operation in the background, by its name in the service. Its
// arguments are the generated struct, or nil. A target that is an entry is not read again.
func Start[Result any](ctx context.Context, on Target, name string, args any) (Job[Result], error) {
	c, err := newCall(on, name, args)
	if err != nil {
		return Job[Result]{}, err
	}
	if err := c.checkSaved(on, name); err != nil {
		return Job[Result]{}, err
	}
	answer, err := c.client.exchange(ctx, request{method: http.MethodPost, url: c.url, header: http.Header{"Prefer": {"respond-async"}}, body: c.content()})
	if err != nil {
		return Job[Result]{}, err
	}
	if answer.status == http.StatusAccepted {
		return Job[Result]{address: address{c.client, answer.location}}, nil
	}
	return Job[Result]{address{client: c.client}, answer}, nil
}

// jobState is the JSON of a job's entry.
type jobState struct {
	Status, Location, Error string
	Progress                float64
	HTTPStatus              int    `json:"http_status"`
	ErrorCode               string `json:"error_code"`
	Result                  json.RawMessage
}

func (j Job[Result]) state(ctx context.Context) (state jobState, err error) {
	if j.answer.status != 0 {
		return jobState{Status: "Succeeded", Progress: 1, HTTPStatus: j.answer.status, Location: j.answer.location, Result: j.answer.body}, nil
	}
	if err := j.check(); err != nil {
		return state, err
	}
	document, err := j.client.get(ctx, j.url)
	if err != nil {
		return state, err
	}
	return state, json.Unmarshal(document, &state)
}

// Progress returns how much of the job is done, from 0 to 1.
func (j Job[Result]) Progress(ctx context.Context) (float64, error) {
	state, err := j.state(ctx)
	return state.Progress, err
}

// Wait reads the job until it has finished, and returns what the call would have, or [ErrCancelled].
// If the context ends or the service cannot be read, the job goes on, and Wait can be called again.
func (j Job[Result]) Wait(ctx context.Context) (result Result, err error) {
	for pause := 20 * time.Millisecond; ; pause = min(pause*3/2, 2*time.Second) {
		state, err := j.state(ctx)
		switch {
		case err != nil:
			return result, err
		case state.Status == "Succeeded":
			return resultOf[Result](ctx, j.client, state)
		case state.Status == "Failed":
			return result, j.failure(state)
		case state.Status == "Cancelled":
			return result, ErrCancelled
		case state.Status != "Waiting" && state.Status != "Running":
			return result, fmt.Errorf("%s is not a job", j.url)
		}
		select {
		case <-ctx.Done():
			return result, ctx.Err()
		case <-time.After(pause):
		}
	}
}

func resultOf[Result any](ctx context.Context, c *Client, state jobState) (Result, error) {
	if state.HTTPStatus == http.StatusCreated {
		return fetch[Result](ctx, c, state.Location)
	}
	var batch struct{ Entries json.RawMessage }
	if reflect.TypeFor[Result]().Kind() == reflect.Slice && bytes.HasPrefix(state.Result, []byte("{")) && json.Unmarshal(state.Result, &batch) == nil {
		return decodeAs[Result](c, batch.Entries)
	}
	return decodeAs[Result](c, state.Result)
}

func (j Job[Result]) failure(state jobState) *Error {
	e := &Error{Method: http.MethodGet, URL: j.url, Status: state.HTTPStatus, Code: state.ErrorCode, Message: state.Error}
	if e.Status == http.StatusBadRequest {
		e.Faults = faultsIn(e.Message)
	}
	return e
}

// Cancel stops the job. If it has already succeeded or failed, the error is an [ErrConflict].
func (j Job[Result]) Cancel(ctx context.Context) error {
	if j.answer.status != 0 {
		return fmt.Errorf("the call was carried out at once: %w", ErrConflict)
	}
	_, err := Write[any](ctx, Link[*Entry]{address: j.address}, "cancel", nil)
	return err
}
