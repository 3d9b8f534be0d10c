package compile

import (
	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// describeAsJob has an operation give its job, since that is what clients are sent.
func (c *compiler) describeAsJob(v *model.Version, op *describe.Operation) {
	op.Background, op.JobResult, op.Kind, op.NoTransaction = true, op.Result, describe.Write, false
	if c.Job != nil {
		op.Result = &describe.Type{Kind: describe.Link, Of: v.NameOf(c.Job)}
	}
}
