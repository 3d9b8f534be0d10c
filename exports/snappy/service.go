package snappy

import (
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/models/device"
)

type serviceJSON struct {
	Op     device.Action     `json:"op"`
	Spec   map[string]any    `json:"spec"`
	Status map[string]string `json:"status"`
}

// systemdStates are the active_state and sub_state that clients expect.
var systemdStates = map[device.RunState][2]string{
	device.Stopped: {"inactive", "dead"}, device.Started: {"active", "running"}, device.Crashed: {"failed", "failed"},
	device.Restarting: {"activating", "auto-restart"}, device.Stopping: {"deactivating", "stop-sigterm"},
}

const statusAction device.Action = "status"

func renderService(id string, action device.Action, s device.Service) serviceJSON {
	spec := map[string]any{"stop-timeout": s.Spec.StopTimeout.String()}
	for key, text := range map[string]string{
		"name": s.Spec.Name, "description": s.Spec.Description, "start": s.Spec.Start, "stop": s.Spec.Stop, "poststop": s.Spec.PostStop, "bus-name": s.Spec.BusName,
	} {
		if text != "" {
			spec[key] = text
		}
	}
	if s.Spec.Forking {
		spec["forking"] = true
	}
	if len(s.Spec.Caps) > 0 {
		spec["caps"] = s.Spec.Caps
	}
	if len(s.Spec.Ports) > 0 {
		spec["ports"] = s.Spec.Ports
	}
	name, _, _ := strings.Cut(id, ".")
	return serviceJSON{action, spec, map[string]string{
		"service_file_name": s.Unit + ".service", "load_state": "loaded", "active_state": systemdStates[s.State][0], "sub_state": systemdStates[s.State][1],
		"unit_file_state": map[bool]string{true: "enabled", false: "disabled"}[s.Enabled], "package_name": name, "service_name": s.Spec.Name,
	}}
}

// renderServices gives the one that was named, or else all by their names.
func renderServices(id, named string, action device.Action, services []device.Service) any {
	all := map[string]serviceJSON{}
	for _, service := range services {
		all[service.Spec.Name] = renderService(id, action, service)
	}
	if named != "" {
		return all[named]
	}
	return all
}

func (x exchange) service() string { return x.r.PathValue("service") }

func (x exchange) showServices() error {
	services, err := x.device.Services(x.id(), x.service())
	if err != nil {
		return err
	}
	return x.send(renderServices(x.id(), x.service(), statusAction, services))
}

func (x exchange) controlServices() error {
	var body struct {
		Action device.Action `json:"action"`
	}
	switch err := x.decode(&body); {
	case err != nil:
		return err
	case body.Action == statusAction:
		return x.showServices()
	case !body.Action.IsForServices():
		return badRequest("action: Expected start, stop, restart, enable, disable or status; found %q.", body.Action)
	}
	if _, err := x.device.Services(x.id(), x.service()); err != nil {
		return err
	}
	return x.start(device.Request{Action: body.Action, ID: x.id(), Service: x.service()})
}

func (x exchange) showLogs() error {
	type lineJSON struct {
		Timestamp string            `json:"timestamp"`
		Message   string            `json:"message"`
		Raw       map[string]string `json:"raw"`
	}
	lines, err := x.device.Logs(x.id(), x.service())
	if err != nil {
		return err
	}
	rendered := make([]lineJSON, len(lines))
	for i, line := range lines {
		rendered[i] = lineJSON{timestamp(line.Time), line.Message, map[string]string{
			"MESSAGE": line.Message, "__REALTIME_TIMESTAMP": timestamp(line.Time), "SYSLOG_IDENTIFIER": x.service(), "_PID": strconv.Itoa(line.PID),
		}}
	}
	return x.send(rendered)
}
