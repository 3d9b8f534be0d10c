package lazr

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

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

var stepCodec = sync.OnceValue(func() *codec.Codec {
	compiled, _ := codec.For(reflect.TypeFor[step](), "") // its tags are sound
	return compiled
})

// stepResult is what a step would have been answered if it had been sent alone.
type stepResult struct {
	Name     string          `json:"name,omitempty"`
	Status   int             `json:"status"`
	Location string          `json:"location,omitempty"`
	Body     json.RawMessage `json:"body"`
}

// stepError is the error of one step.
type stepError struct {
	number int // from 1
	name   string
	cause  error
}

func (e *stepError) Error() string { return e.heading() + " " + e.cause.Error() }
func (e *stepError) Unwrap() error { return e.cause }

func (e *stepError) heading() string {
	if e.name == "" {
		return fmt.Sprintf("Step %d failed, so no step took effect.", e.number)
	}
	return fmt.Sprintf("Step %d (%s) failed, so no step took effect.", e.number, e.name)
}

// eachStep stops at the first error, and says which step had it.
func eachStep(steps []*step, do func(*step) error) error {
	for i, s := range steps {
		if err := do(s); err != nil {
			return &stepError{i + 1, s.Name, err}
		}
	}
	return nil
}

// postAtomic makes several writes in one transaction.
func (x *exchange) postAtomic(ctx context.Context) (reply, error) {
	sent, err := x.readArguments()
	if err != nil {
		return reply{}, err
	}
	defer sent.form.Close()
	steps, err := x.parseSteps(sent)
	if err != nil {
		return reply{}, err
	}
	return x.once(ctx, sent, func() (reply, error) {
		if err := x.prepareSteps(ctx, steps); err != nil {
			return reply{}, err
		}
		return x.transact(ctx, func(ctx context.Context) (reply, error) { return x.runSteps(ctx, steps) })
	})
}

// prepareSteps does what slow work it can before the transaction. The files that are left
// to read within it may be no larger, together, than a body.
func (x *exchange) prepareSteps(ctx context.Context, steps []*step) error {
	limit, left := x.service.limits.Body, int64(0)
	return eachStep(steps, func(s *step) error {
		refusal, err := x.prepareStep(ctx, s)
		if s == steps[0] { // no other step can lift its refusal
			err = cmp.Or(err, refusal)
		}
		if err != nil || s.prepared != nil {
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
		return Errorf(http.StatusRequestEntityTooLarge, "%s", message)
	})
}

func (x *exchange) runSteps(ctx context.Context, steps []*step) (reply, error) {
	x.references = map[string]target{}
	var results []stepResult
	err := eachStep(steps, func(s *step) error {
		answer, err := x.runStep(ctx, s)
		results = append(results, stepResult{s.Name, cmp.Or(answer.status, http.StatusOK), answer.location, slices.Clone(answer.body)})
		return err
	})
	if err != nil {
		return reply{}, err
	}
	body, err := json.Marshal(map[string][]stepResult{"steps": results})
	return reply{body: body}, err
}

// parseSteps reads the steps from a JSON body, or from a form beside their files.
func (x *exchange) parseSteps(sent arguments) ([]*step, error) {
	raw, _, err := x.rawValue("steps", &describe.Type{Kind: describe.Any}, sent)
	listed, _ := raw.([]any)
	switch limit := x.service.limits.Steps; {
	case err != nil:
		return nil, Invalid("steps", "%v", err)
	case len(listed) == 0 || len(listed) > limit:
		return nil, Invalid("steps", "Must be a JSON list of 1 to %d steps.", limit)
	}
	files := map[string]*wire.Spool{}
	for _, param := range sent.form {
		files[param.Name] = param.File
	}
	var steps []*step
	for i, item := range listed {
		value, err := valueType{codec: stepCodec()}.decodeValue(item)
		if err != nil {
			return nil, &stepError{number: i + 1, cause: Errorf(http.StatusBadRequest, "%v", err)}
		}
		s := value.Addr().Interface().(*step)
		if _, sent := item.(map[string]any)["body"]; sent && s.Body == nil && !strings.EqualFold(s.Method, http.MethodPost) {
			s.Body = json.RawMessage("null")
		}
		if s.Name != "" && slices.ContainsFunc(steps, func(earlier *step) bool { return earlier.Name == s.Name }) {
			return nil, &stepError{i + 1, s.Name, Invalid("name", "An earlier step has it.")}
		}
		steps = append(steps, s)
	}
	return steps, eachStep(steps, func(s *step) error { return s.takeFiles(files) })
}
