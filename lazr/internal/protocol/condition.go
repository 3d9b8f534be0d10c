package protocol

import (
	"context"
	"net/http"
	"strings"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// hasConditions reports whether the request depends on an ETag. Only a file has a date to depend on.
func (t *task) hasConditions() bool {
	return t.header["If-Match"] != nil || t.header["If-None-Match"] != nil
}

// checkConditions refuses a write unless its target is as the client requires.
func (t *task) checkConditions(ctx context.Context, current content) error {
	if !t.hasConditions() {
		return nil
	}
	shown, err := current.encode(ctx, &t.out)
	if err != nil {
		return err
	}
	return t.checkState(wire.State{ETag: shown.etag})
}

func (t *task) checkState(current wire.State) error {
	switch {
	case !current.IsAsExpected(t.header):
		return errStale()
	case current.IsHeld(t.header):
		return core.Errorf(http.StatusPreconditionFailed, "This exists, and If-None-Match rules out changing it as it is.")
	}
	return nil
}

// conditionalReply applies a GET's conditions to its answer.
func (t *task) conditionalReply(answer Reply) (Reply, error) {
	// Go's client follows a write's 301 by a GET with the write's If-Match, and with a Referer.
	// A 412 would tell it that the write had failed.
	followsWrite := strings.HasPrefix(t.header.Get("Referer"), t.root)
	switch current := (wire.State{ETag: answer.etag}); {
	case !followsWrite && !current.IsAsExpected(t.header):
		if answer.etag == "" {
			return Reply{}, errNoTag()
		}
		return Reply{}, errStale()
	case current.IsHeld(t.header):
		answer.Status = http.StatusNotModified
	}
	return answer, nil
}

func errStale() error {
	return core.Errorf(http.StatusPreconditionFailed, "This has changed since you read it. Read it again, then repeat your change.")
}

func errNoTag() error {
	return core.Errorf(http.StatusPreconditionFailed, "This has no ETag for If-Match to match. Entries, fields and files have one, and a step of +atomic takes if_match.")
}
