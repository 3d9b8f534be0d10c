package lazr

import "github.com/gantry-ws/gantry/lazr/internal/compile"

// Background (on a write or factory operation) makes every call a job, which needs jobs.Part. The
// caller is authorized and the arguments checked at once, and the answer is 202 with the job.
//
// Later a worker calls the method for that caller, in a transaction that also records its result.
// Put slow work in a [Preparer], or add [NoTransaction] and leave the writes to jobs.OnSuccess:
// such work is started again if its worker is lost.
func Background() Option {
	return setting("Background", compile.OnWrite|compile.OnFactory, func(d *compile.Declaration) { d.Background = true })
}
