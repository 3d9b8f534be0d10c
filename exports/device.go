package exports

import (
	"context"
	"errors"
	"net/http"
	"time"

	"github.com/spf13/pflag"

	"github.com/gantry-ws/gantry/exports/snappy"
	"github.com/gantry-ws/gantry/exports/webdm"
	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	"github.com/gantry-ws/gantry/models/device"
)

// managedDevice is the device that a server's flags ask for, if they do.
type managedDevice struct {
	device.Device
	options device.Options
}

func (m *managedDevice) part() app.Part {
	return app.Part{Declare: m.declare, ServeFlags: m.addFlags, OnServe: m.serve}
}

func (m *managedDevice) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&m.options.Root, "device-root", "", "install and run snaps under this `folder`, and serve the Snappy and WebDM APIs")
	flags.StringVar(&m.options.User, "device-user", "", "`name` of the user to run snaps as; required if the server runs as root")
	flags.StringVar(&m.options.Keyring, "device-keyring", "", "`file` of the OpenPGP keys that may sign sideloaded snaps")
	flags.DurationVar(&m.options.HookTimeout, "device-hook-timeout", time.Minute, "the most `time` that a snap's config hook may take")
}

func (m *managedDevice) serve(ctx context.Context, instance *app.Instance) (stop func(context.Context) error, err error) {
	if m.options.Root == "" {
		return nil, nil
	}
	m.options.Logger, ctx = instance.Logger, instance.Service.Context(ctx, lazr.Caller{})
	m.options.MaxDepth = lazr.LimitsOf(ctx).Depth
	if err := m.Open(ctx, m.options); err != nil {
		return nil, err
	}
	stopSocket, err := snappy.Serve(ctx, &m.Device)
	if err != nil {
		return nil, errors.Join(err, m.Close(ctx))
	}
	webdm.Mount(instance, &m.Device)
	// The device closes first, which ends the hooks that requests may be waiting for.
	return func(ctx context.Context) error { return errors.Join(m.Close(ctx), stopSocket(ctx)) }, nil
}

func (m *managedDevice) declare(api *lazr.API) {
	d := &m.Device
	// Each of these answers when the work is done, and holds no transaction meanwhile.
	slow := func(doc string, more ...lazr.Option) []lazr.Option {
		return append(more, lazr.Doc(doc), lazr.NoTransaction(), lazr.Allow(lazr.Admins),
			lazr.Fails(http.StatusBadRequest, "The snap is busy, or in no state for this."))
	}
	change := func(name string, action device.Action, doc string) lazr.Option {
		return lazr.Write(name, (*device.Snap).Change, slow(doc, lazr.Fixed("Action", action))...)
	}
	control := func(action device.Action, doc string) lazr.Option {
		return lazr.Write(string(action)+"Services", (*device.Snap).ControlServices, slow(doc, lazr.Fixed("Action", action))...)
	}
	lazr.Collection[device.Snap](api, "installed_snaps", lazr.Receiver(d), lazr.Content((*device.Device).OnDevice),
		lazr.Doc("The snaps on the server's device, for administrators. It is empty if the server manages none."),
		lazr.Factory("install", (*device.Device).Install, slow("Install a public, enabled snap.", lazr.Afterwards(lazr.Admins),
			lazr.Fails(http.StatusConflict, "The server manages no device, a snap of that name is active, or a framework is missing."))...),
	)
	lazr.Entry[device.Snap](api, "installed_snap", "/installed_snaps/{id}", lazr.Source(d.OnDevice), lazr.Visible(lazr.Admins),
		lazr.Doc("A snap whose code or data is on the server's device."),
		lazr.Computed("services", (*device.Snap).ServiceStates, lazr.Doc("What each service is doing: running, stopped, restarting, stopping or failed.")),
		lazr.Write("update", (*device.Snap).Update, slow("Go to the store's highest version, or to the one named. A higher version gets a copy of the data.")...),
		change("rollback", device.Rollback, "Go back to the next lower version that is installed, with the data that it left."),
		control(device.StartServices, "Start services."),
		control(device.StopServices, "Stop services."),
		control(device.RestartServices, "Stop services, then start them."),
		control(device.EnableServices, "Have services start with their snap and with the server."),
		control(device.DisableServices, "Have services start only when asked to."),
		lazr.Read("getConfig", (*device.Snap).Config, lazr.Doc("The configuration, as the snap's config hook prints it.")),
		lazr.WriteReturning("setConfig", (*device.Snap).Configure, slow("Change the configuration, restart the running services, and return all of it.")...),
		change("activate", device.Activate, "Put the last active version back in use."),
		change("deactivate", device.Deactivate, "Stop the services, and leave no version in use."),
		lazr.Write("remove", (*device.Snap).Remove, slow("Delete the code, and keep the data.")...),
		lazr.Destructor((*device.Snap).Purge, slow("Purge a snap that is not active: delete its code, data and logs.")...),
	)
}
