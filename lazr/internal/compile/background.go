package compile

import (
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// findJobs notes the entry type of jobs, and checks the operations that need one.
func (c *compiler) findJobs(api *Declarations) {
	c.Job = c.Types[api.Job]
	for _, op := range c.Operations {
		if op.Background && c.Job == nil {
			c.mistake(op.Subject, "lazr.Background needs workers; give jobs.Part() to App.With")
		}
	}
}

// describeAsJob has an operation give its job, since that is what clients are sent.
func (c *compiler) describeAsJob(v *model.Version, op *describe.Operation) {
	op.Background, op.JobResult, op.Kind, op.NoTransaction = true, op.Result, describe.Write, false
	if c.Job != nil {
		op.Result = &describe.Type{Kind: describe.Link, Of: v.NameOf(c.Job)}
	}
}
