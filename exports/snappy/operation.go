package snappy

import (
	"net/http"
	"strings"

	"github.com/gantry-ws/gantry/models/device"
)

type operationJSON struct {
	CreatedAt string                 `json:"created_at"`
	MayCancel bool                   `json:"may_cancel"`
	Output    any                    `json:"output"`
	Resource  string                 `json:"resource"`
	Status    device.OperationStatus `json:"status"`
	UpdatedAt string                 `json:"updated_at"`
	Warnings  []string               `json:"warnings,omitempty"`
}

func renderOperation(op device.Operation) operationJSON {
	rendered := operationJSON{CreatedAt: timestamp(op.Created), Resource: "/1.0/operations/" + op.ID, Status: op.Status, UpdatedAt: timestamp(op.Updated), Warnings: op.Warnings}
	switch {
	case op.License != "":
		rendered.Output = map[string]any{"license_ack_needed": true, "license_text": op.License}
	case op.Status == device.Running:
	case op.Status == device.Failed:
		rendered.Output = failure{op.Failure, strings.TrimSpace(string(op.Action) + " " + op.Snap)}
	case op.Action == device.Sideload:
		rendered.Output = strings.TrimSuffix(op.Snap, "."+device.SideloadOrigin)
	case op.Services != nil:
		rendered.Output = renderServices(op.Snap, op.Service, op.Action, op.Services)
	}
	return rendered
}

func (x exchange) start(request device.Request) error {
	op, err := x.device.Queue(request)
	if err != nil {
		return err
	}
	rendered := renderOperation(op)
	x.w.Header().Set("Location", rendered.Resource)
	return x.envelope("async", http.StatusAccepted, rendered)
}

func (x exchange) sendOperation(op device.Operation, err error) error {
	if err != nil {
		return err
	}
	return x.send(renderOperation(op))
}

func (x exchange) showOperation() error { return x.sendOperation(x.device.Operation(x.id())) }

func (x exchange) answerLicense() error {
	var body struct {
		Accepted bool `json:"accepted"`
	}
	if err := x.decode(&body); err != nil {
		return err
	}
	return x.sendOperation(x.device.AnswerLicense(x.id(), body.Accepted))
}

func (x exchange) forgetOperation() error {
	if err := x.device.Forget(x.id()); err != nil {
		return err
	}
	return x.send("done")
}
