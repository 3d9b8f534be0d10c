package device

import (
	"context"
	"errors"
	"maps"
	"net/http"
	"slices"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models/internal/source"
)

// OnDevice lists the snaps of which the device has code or data.
func (d *Device) OnDevice(ctx context.Context) ([]*Snap, error) {
	s := d.state.Load()
	if s == nil {
		return nil, nil
	}
	snaps, err := d.lookUp(ctx, s, slices.Sorted(maps.Keys(s.Snaps)))
	return slices.DeleteFunc(snaps, func(s *Snap) bool { return s.Status == NotInstalled }), err
}

// Keeping is the argument that spares a snap's other versions.
type Keeping struct {
	LeaveOld bool `lazr:"leave_old" doc:"Whether to keep the other versions."`
}

// Upgrade is the arguments of [Snap.Update].
type Upgrade struct {
	Version         string `lazr:"version,like=version" doc:"The version, if not the store's highest."`
	LicenseAccepted bool   `lazr:"license_accepted" doc:"Whether you accept its licence, if it has one."`
	Keeping
}

// Installation is the arguments of [Device.Install].
type Installation struct {
	ID string `lazr:"id,required,like=id"`
	Upgrade
}

// Install installs a snap from the store, and waits until it is done.
func (d *Device) Install(ctx context.Context, in Installation) (*Snap, error) {
	if err := d.perform(ctx, in.request(Install, in.ID)); err != nil {
		return nil, err
	}
	return d.Snap(ctx, in.ID)
}

func (in Upgrade) request(action Action, id string) Request {
	return Request{Action: action, ID: id, Version: in.Version, LeaveOld: in.LeaveOld, LicenseAccepted: in.LicenseAccepted}
}

// perform is Do, with the faults of a licence or a file as refusals.
func (d *Device) perform(ctx context.Context, request Request) error {
	err := d.do(ctx, request)
	_, unlicensed := errors.AsType[*LicenseError](err)
	if _, unreadable := errors.AsType[*source.Problem](err); unlicensed || unreadable {
		return lazr.Errorf(http.StatusBadRequest, "%v", err)
	}
	return err
}

// Update goes to the store's highest version, or to the one named.
func (s *Snap) Update(ctx context.Context, in Upgrade) error {
	if in.Version != "" {
		return s.device.perform(ctx, in.request(Switch, s.ID))
	}
	return s.device.perform(ctx, in.request(Update, s.ID))
}

// Change is a step in a snap's life that needs no argument but its action.
type Change struct{ Action Action }

// Change rolls back, activates or deactivates the snap.
func (s *Snap) Change(ctx context.Context, in Change) error {
	return s.device.perform(ctx, Request{Action: in.Action, ID: s.ID})
}

// Remove deletes the snap's code, and keeps its data.
func (s *Snap) Remove(ctx context.Context, in Keeping) error {
	return s.device.perform(ctx, Request{Action: Remove, ID: s.ID, LeaveOld: in.LeaveOld})
}

// Purge deletes all that is left of a snap that is not active.
func (s *Snap) Purge(ctx context.Context) error { return s.Change(ctx, Change{Purge}) }

// ServiceControl is the arguments of [Snap.ControlServices].
type ServiceControl struct {
	Action  Action
	Service string `lazr:"service" doc:"A service's name, if not all."`
}

// ControlServices starts, stops, restarts, enables or disables services.
func (s *Snap) ControlServices(ctx context.Context, in ServiceControl) error {
	return s.device.perform(ctx, Request{Action: in.Action, ID: s.ID, Service: in.Service})
}

// ServiceStates says what each of the active version's services is doing.
func (s *Snap) ServiceStates(context.Context) (map[string]string, error) {
	states := map[string]string{}
	services, err := s.device.Services(s.ID, "")
	for _, service := range services {
		states[service.Spec.Name] = string(service.State)
	}
	if lazr.IsNotFound(err) {
		err = nil
	}
	return states, err
}

// Config returns the snap's configuration.
func (s *Snap) Config(ctx context.Context, _ lazr.None) (string, error) {
	return s.device.Config(ctx, s.ID)
}

// Configuration is the arguments of [Snap.Configure].
type Configuration struct {
	YAML string `lazr:"config,required" example:"greeting: Hi" doc:"YAML for the snap's config hook."`
}

// Configure changes the snap's configuration, and returns all of it.
func (s *Snap) Configure(_ context.Context, in Configuration) (string, error) {
	return s.device.Configure(s.ID, []byte(in.YAML))
}
