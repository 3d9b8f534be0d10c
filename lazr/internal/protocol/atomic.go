package protocol

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"sync"

	"github.com/gantry-ws/gantry/lazr/core"
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/entries"
	"github.com/gantry-ws/gantry/lazr/internal/front"
	"github.com/gantry-ws/gantry/lazr/internal/model"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

var stepCodec = sync.OnceValue(func() *codec.Codec {
	compiled, _ := codec.For(reflect.TypeFor[step](), "") // its tags are sound
	return compiled
})

// answersPerBudget allows for the copies that are made of the steps' answers.
const answersPerBudget = 8

// stepResult is what a step would have been answered if it had been sent alone.
type stepResult struct {
	Name     string          `json:"name,omitempty"`
	Status   int             `json:"status"`
	Location string          `json:"location,omitempty"`
	Body     json.RawMessage `json:"body"`
}

// eachStep stops at the first error, and says which step had it.
func eachStep(steps []*step, do func(*step) error) error {
	for i, s := range steps {
		if err := do(s); err != nil {
			return &front.StepError{Number: i + 1, Name: s.Name, Cause: err}
		}
	}
	return nil
}

// prepareSteps does what slow work it can before the transaction. The files that are left
// to read within it may be no larger, together, than a body.
func (t *task) prepareSteps(ctx context.Context) (action, error) {
	t.in.references = map[string]entries.Target{}
	steps, limit, left := t.sent.steps, t.server.Limits.Body, int64(0)
	return action{t.runSteps, true}, eachStep(steps, func(s *step) error {
		refusal, err := t.prepareStep(ctx, s)
		if s == steps[0] { // no other step can lift its refusal
			err = cmp.Or(err, refusal)
		}
		if err != nil || s.task != nil {
			return err
		}
		for _, param := range s.files {
			left += param.File.Size
		}
		if left <= limit {
			return nil
		}
		message := fmt.Sprintf("Files that are read within the transaction hold up other writers, so together they may have at most %d bytes. Send this step alone.", limit)
		if refusal != nil {
			message += "\nWithout the earlier steps it is refused:\n" + refusal.Error()
		}
		return core.Errorf(http.StatusRequestEntityTooLarge, "%s", message)
	})
}

func (t *task) runSteps(ctx context.Context) (result, error) {
	clear(t.in.references) // of an earlier attempt
	var results []stepResult
	size, most := int64(0), t.server.Limits.Memory/answersPerBudget
	err := eachStep(t.sent.steps, func(s *step) error {
		answer, err := t.runStep(ctx, s)
		results = append(results, stepResult{s.Name, cmp.Or(answer.Status, http.StatusOK), answer.Location, slices.Clone(answer.Body)})
		if size += int64(len(answer.Body)); err == nil && size > most && len(results) > 1 {
			return core.Errorf(http.StatusRequestEntityTooLarge, "The answers of the steps are together over the limit of %d bytes. Send fewer steps, or trim their answers with ws.fields.", most)
		}
		return err
	})
	if err != nil {
		return result{}, err
	}
	body, err := json.Marshal(map[string][]stepResult{"steps": results})
	return result{shown: Reply{Body: body}}, err
}

// parseSteps reads the steps from a JSON body, or from a form beside their files.
func (at *address) parseSteps(ctx context.Context, sent arguments) ([]*step, error) {
	raw, _, err := at.rawValue(ctx, "steps", &describe.Type{Kind: describe.Any}, sent)
	listed, _ := raw.([]any)
	switch limit := at.server.Limits.Steps; {
	case err != nil:
		var found entries.Faults
		err = noteFault(&found, "steps", err)
		return nil, cmp.Or(err, found.Err())
	case len(listed) == 0 || len(listed) > limit:
		return nil, core.Invalid("steps", "Must be a JSON list of 1 to %d steps.", limit)
	}
	files := map[string]*wire.Spool{}
	for _, param := range sent.form {
		files[param.Name] = param.File
	}
	var steps []*step
	for i, item := range listed {
		value, err := model.ValueType{Codec: stepCodec()}.DecodeValue(item)
		if err != nil {
			return nil, &front.StepError{Number: i + 1, Cause: core.Errorf(http.StatusBadRequest, "%v", err)}
		}
		s := value.Addr().Interface().(*step)
		if _, sent := item.(map[string]any)["body"]; sent && s.Body == nil && !strings.EqualFold(s.Method, http.MethodPost) {
			s.Body = json.RawMessage("null")
		}
		if s.Name != "" && slices.ContainsFunc(steps, func(earlier *step) bool { return earlier.Name == s.Name }) {
			return nil, &front.StepError{Number: i + 1, Name: s.Name, Cause: core.Invalid("name", "An earlier step has it.")}
		}
		steps = append(steps, s)
	}
	return steps, eachStep(steps, func(s *step) error { return s.takeFiles(files) })
}
