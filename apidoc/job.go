package apidoc

import (
	"github.com/invopop/jsonschema"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// answerWithJob adds the 202 of a POST that becomes a job.
func (w openAPIWriter) answerWithJob(r *route, doc string) {
	r.Responses["202"] = withLocation(doc)
	r.Responses["202"].Content = asJSON("", w.anyEntry(w.version.Job)).Content
	r.Responses["429"] = &payload{Description: "You have too many unfinished jobs, or have sent too many requests.", Content: r.Responses["default"].Content}
}

// offerJob lets a transactional POST be asked for in the background, if the service has jobs.
func (w openAPIWriter) offerJob(r *route) {
	if w.version.Job == "" {
		return
	}
	r.Parameters = append(r.Parameters, parameter{
		Name: "Prefer", In: "header", Schema: &jsonschema.Schema{Type: "string"},
		Description: "With respond-async, the call runs in the background.",
	})
	w.answerWithJob(r, "With Prefer: respond-async, the job that will make the call.")
}

// howToFollow says what becomes of a call to a background operation.
func howToFollow(op *describe.Operation) string {
	const start = "It runs in the background. Read the job until it has finished"
	switch result := op.JobResult; {
	case result == nil:
		return start + "."
	case result.Kind == describe.Batch:
		return start + ": its result is then one batch of " + result.Of + " entries."
	case result.Kind == describe.Link:
		return start + ": its result, or its location if it made one, is then the " + result.Of + "."
	}
	return start + ", and then its result."
}
