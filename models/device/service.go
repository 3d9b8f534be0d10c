package device

import (
	"errors"
	"maps"
	"slices"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/snapfile"
)

// The actions on services. Enabling and disabling only say whether one is started with
// its snap and with the server.
const (
	StartServices   Action = "start"
	StopServices    Action = "stop"
	RestartServices Action = "restart"
	EnableServices  Action = "enable"
	DisableServices Action = "disable"
)

// IsForServices reports whether an action is on a snap's services.
func (a Action) IsForServices() bool {
	return slices.Contains([]Action{StartServices, StopServices, RestartServices, EnableServices, DisableServices}, a)
}

// Service is one of an active snap's, as it is now.
type Service struct {
	Spec    snapfile.Service `json:"spec"`
	Unit    string           `json:"unit"` // name_service_version
	State   RunState         `json:"state"`
	Enabled bool             `json:"enabled"`
}

type unitKey struct{ snap, service string }

func every(string) bool { return true }

func (d *Device) unit(r record, service string) *unit {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.units[unitKey{r.id(), service}]
}

// Services returns an active snap's services, or only the one named.
func (d *Device) Services(id, name string) ([]Service, error) {
	r := d.state.Load().Snaps[id]
	if !r.Active {
		return nil, lazr.NotFound("%s is not active.", id)
	}
	var services []Service
	for _, spec := range r.Last.Services {
		service := Service{spec, unitName(r.Last.Manifest, spec.Name), Stopped, r.enabled(spec.Name)}
		if u := d.unit(r, spec.Name); u != nil {
			service.State = *u.state.Load()
		}
		if name == "" || name == spec.Name {
			services = append(services, service)
		}
	}
	if services == nil && name != "" {
		return nil, lazr.NotFound("%s has no service named %s.", id, name)
	} else if services == nil {
		return nil, lazr.NotFound("%s has no services.", id)
	}
	return services, nil
}

// startServices starts the chosen ones that are not running, in order.
func (d *Device) startServices(r record, chosen func(string) bool) (err error) {
	for _, spec := range r.Last.Services {
		if u := d.unit(r, spec.Name); !chosen(spec.Name) || u != nil && u.isRunning() {
			continue
		}
		u, failure := d.startUnit(r, spec)
		d.mu.Lock()
		d.units[unitKey{r.id(), spec.Name}], err = u, errors.Join(err, failure)
		d.mu.Unlock()
		d.options.Logger.Debug("Started a service", "snap", r.id(), "service", spec.Name)
	}
	return err
}

// stopServices stops the chosen ones, last first, and returns those that were running.
func (d *Device) stopServices(r record, chosen func(string) bool) (stopped []string) {
	for _, spec := range slices.Backward(r.Last.Services) {
		u := d.unit(r, spec.Name)
		if u == nil || !chosen(spec.Name) {
			continue
		}
		if u.stop() {
			stopped = append(stopped, spec.Name)
		}
		d.mu.Lock()
		delete(d.units, unitKey{r.id(), spec.Name})
		d.mu.Unlock()
	}
	return stopped
}

func (r record) disabling(service string, disabled bool) record {
	all := map[string]bool{}
	maps.Copy(all, r.Disabled)
	all[service], r.Disabled = disabled, all
	return r
}

func (j *job) controlServices() error {
	d, id, action := j.device, j.request.ID, j.request.Action
	services, err := d.Services(id, j.request.Service)
	if err != nil {
		return err
	}
	if err := d.settleFirst(id); err != nil {
		return err
	}
	r := d.state.Load().Snaps[id]
	chosen := func(name string) bool { return j.request.Service == "" || j.request.Service == name }
	if action == StopServices || action == RestartServices {
		j.step("Stopping services")
		d.stopServices(r, chosen)
	}
	switch action {
	case StartServices, RestartServices:
		err = d.startServices(r, chosen)
	case EnableServices, DisableServices:
		for _, service := range services {
			r = r.disabling(service.Spec.Name, action == DisableServices)
		}
		err = d.change(func(s *state) error {
			s.Snaps[id], s.operation(j.id).Committed = r, true
			return nil
		})
	}
	if err == nil {
		services, err = d.Services(id, j.request.Service)
		j.note(func(op *Operation) { op.Services = services })
	}
	return err
}
