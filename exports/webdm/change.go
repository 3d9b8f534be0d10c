package webdm

import (
	"encoding/json"
	"errors"
	"io"
	"net/http"

	"github.com/gantry-ws/gantry/exports/internal/reply"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/device"
)

const maxBody = 1 << 20

var actions = map[string]device.Action{
	http.MethodPut: device.Install, methodUpgrade: device.Update, http.MethodPatch: device.Switch, http.MethodDelete: device.Remove,
}

func (x exchange) change(p packageJSON) error {
	// WebDM's own page sends the whole package with a PUT, so other keys are ignored.
	var body struct {
		Version         string `json:"version"`
		LicenseAccepted bool   `json:"license_accepted"`
	}
	if err := json.NewDecoder(http.MaxBytesReader(x.w, x.r.Body, maxBody)).Decode(&body); err != nil && !errors.Is(err, io.EOF) {
		return lazr.Errorf(http.StatusBadRequest, "Expected no body, or a JSON object of at most %d bytes: %v.", maxBody, err)
	}
	answer := func(status int, message string) error {
		return reply.JSON(x.w, status, map[string]string{"package": p.ID, "message": message})
	}
	request := device.Request{Action: actions[x.r.Method], ID: p.snap.ID, LicenseAccepted: body.LicenseAccepted}
	switch {
	case p.snap.Work != nil && p.snap.Work.License == "":
		return answer(http.StatusBadRequest, "Operation in progress")
	case request.Action == device.Install && p.snap.HasCode():
		return answer(http.StatusOK, "Already installed")
	case request.Action == device.Switch && body.Version == "":
		return answer(http.StatusBadRequest, "version: Name the version to go to.")
	case request.Action == device.Switch:
		request.Version = body.Version
	}
	if err := x.device.Start(request); err != nil && !errors.Is(err, device.ErrUpToDate) {
		return err
	}
	return answer(http.StatusAccepted, "Accepted")
}
