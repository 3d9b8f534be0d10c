package device

import (
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/gantry-ws/gantry/lazr"
)

// OperationStatus says whether an operation has ended, and how.
type OperationStatus string

// The statuses.
const (
	Running   OperationStatus = "running"
	Succeeded OperationStatus = "succeeded"
	Failed    OperationStatus = "failed"
)

// Operation is the record of some work in the background. It outlives a restart.
type Operation struct {
	ID        string          `json:"id"`
	Snap      string          `json:"snap"` // name.origin; empty until a sideloaded file has been read
	Action    Action          `json:"action"`
	Status    OperationStatus `json:"status"`
	Created   time.Time       `json:"created"`
	Updated   time.Time       `json:"updated"`
	Failure   string          `json:"failure,omitempty"`
	License   string          `json:"-"`                   // while it waits for [Device.AnswerLicense], which no restart does
	Service   string          `json:"service,omitempty"`   // as in the request
	Services  []Service       `json:"services,omitempty"`  // as an action on services left them
	Committed bool            `json:"committed,omitempty"` // it has happened, though it may not have ended
	Warnings  []string        `json:"warnings,omitempty"`  // about the snap that it unpacked
}

// How many operations that have ended are remembered, in how many bytes; and how many others
// there may be, each of which can hold a manifest and a licence.
const (
	keptOperations = 500
	keptBytes      = 4 << 20
	maxRunning     = 128
)

func newOperation(request Request) Operation {
	var id [16]byte
	_, _ = rand.Read(id[:]) // it never fails
	id[6], id[8] = id[6]&0x0f|0x40, id[8]&0x3f|0x80
	now := time.Now().UTC()
	return Operation{
		ID:   fmt.Sprintf("%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:]),
		Snap: request.ID, Action: request.Action, Service: request.Service, Status: Running, Created: now, Updated: now,
	}
}

func (op *Operation) end(err error) {
	op.Status, op.License, op.Updated = Succeeded, "", time.Now().UTC()
	if err != nil && !op.Committed {
		op.Status, op.Failure = Failed, err.Error()
	}
}

func (s *state) operation(id string) *Operation {
	if at := slices.IndexFunc(s.Operations, func(op Operation) bool { return op.ID == id }); at >= 0 {
		return &s.Operations[at]
	}
	return nil
}

// add forgets the oldest operations that have ended, and refuses one too many that have not.
func (s *state) add(op Operation) error {
	kept, running, bytes := []Operation{op}, 0, 0
	for _, old := range slices.Backward(s.Operations) {
		if old.Status == Running {
			running++
		} else if bytes += old.size(); len(kept)-running > keptOperations || bytes > keptBytes {
			continue
		}
		kept = append(kept, old)
	}
	if running >= maxRunning {
		return lazr.Errorf(http.StatusServiceUnavailable, "The device is at its limit of %d operations that have not ended.", maxRunning)
	}
	slices.Reverse(kept)
	s.Operations = kept
	return nil
}

// size is about how much of a snap's own text an operation that has ended holds.
func (op *Operation) size() int {
	size := len(op.Snap) + len(op.Service) + len(op.Failure)
	if len(op.Warnings)+len(op.Services) > 0 {
		encoded, _ := json.Marshal([]any{op.Warnings, op.Services}) // they are saved in the same way
		size += len(encoded)
	}
	return size
}

// Operation returns an operation by its id.
func (d *Device) Operation(id string) (Operation, error) {
	if op := d.state.Load().operation(id); op != nil {
		return *op, nil
	}
	return Operation{}, lazr.NotFound("There is no operation %s.", id)
}

// Forget drops the record of an operation that has ended.
func (d *Device) Forget(id string) error {
	switch op, err := d.Operation(id); {
	case err != nil:
		return err
	case op.Status == Running:
		return lazr.Errorf(http.StatusMethodNotAllowed, "The operation is running, and cannot be cancelled.")
	}
	return d.change(func(s *state) error {
		s.Operations = slices.DeleteFunc(s.Operations, func(op Operation) bool { return op.ID == id })
		return nil
	})
}

// AnswerLicense lets an operation that waits for a licence go on, or fails it.
func (d *Device) AnswerLicense(id string, accepted bool) (Operation, error) {
	if _, err := d.Operation(id); err != nil {
		return Operation{}, err
	}
	waiting := d.job(id)
	err := d.change(func(s *state) error {
		op := s.operation(id)
		if waiting == nil || op == nil || op.License == "" {
			return refuse("The operation is not waiting for a licence.")
		}
		op.License, op.Updated = "", time.Now().UTC()
		return nil
	})
	if err != nil {
		return Operation{}, err
	}
	if waiting.answer <- accepted; !accepted {
		<-waiting.done
	}
	return d.Operation(id)
}
