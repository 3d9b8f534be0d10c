package snapfile

import (
	"fmt"
	"io/fs"
	"maps"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/source"
)

const (
	unconfined  = "snaps are not confined, and have no interfaces"
	startsAlone = "the service is started with its snap"
	noBus       = "the device has no D-Bus"
	onlyConfig  = "the only hook that runs is " + ConfigHook
)

// ignoredKeys says, for each key that a device passes over, what happens instead.
var ignoredKeys = map[string]string{
	"assumes":          "nothing is checked",
	"base":             "the snap runs on the machine's own libraries",
	"components":       "none is installed",
	"config":           "the snap configures no others",
	"confinement":      unconfined,
	"epoch":            "any version may follow any other",
	"hooks":            onlyConfig,
	"integration":      "no click hook runs",
	"layout":           "nothing is mounted or linked outside the snap's folders",
	"oem":              "the machine is not set up from it",
	"plugs":            unconfined,
	"ports":            "only a service's ports are read",
	"slots":            unconfined,
	"system-usernames": "no user is made",
}

// ignoredAppKeys is the same for the keys of an app, a service or a binary.
var ignoredAppKeys = map[string]string{
	"activates-on":        startsAlone,
	"aliases":             "a command has only its own launcher",
	"autostart":           "the device has no desktop",
	"bus-name":            noBus,
	"caps":                unconfined,
	"completer":           "launchers have no completion",
	"daemon-scope":        "one copy runs, as the device's user",
	"listen-stream":       startsAlone,
	"plugs":               unconfined,
	"refresh-mode":        "an update restarts the service",
	"reload-command":      "services are restarted, never reloaded",
	"restart-delay":       "the delay grows with each failure",
	"security-override":   unconfined,
	"security-policy":     unconfined,
	"security-template":   unconfined,
	"slots":               unconfined,
	"socket":              startsAlone,
	"sockets":             startsAlone,
	"start-timeout":       "a service has started once its program has",
	"success-exit-status": "only 0 is success",
	"timer":               startsAlone,
	"watchdog-timeout":    "no watchdog runs",
}

// asksForNothing lists the values that say what a device does anyway.
var asksForNothing = map[string][]string{
	"confinement": {"classic", "devmode"}, "daemon-scope": {"system"}, "epoch": {"0"}, "refresh-mode": {"restart"}, "socket": {"false", "no"},
}

// warnOfIgnored names each feature of a manifest that a device passes over, once.
func warnOfIgnored(doc *source.Node, kind string, apps []*source.Node) {
	if !slices.Contains([]string{App, Framework, OEM}, kind) {
		doc.Get("type").Warn("the device ignores this: it only unpacks the snap, as it does an app")
	}
	warnOfKeys([]*source.Node{doc}, ignoredKeys)
	warnOfKeys(apps, ignoredAppKeys)
}

func warnOfKeys(holders []*source.Node, ignored map[string]string) {
	for _, key := range slices.Sorted(maps.Keys(ignored)) {
		var uses []*source.Node
		for _, holder := range holders {
			if !holder.IsMap() {
				continue
			}
			if value := holder.Get(key); value.Len() > 0 || value.IsScalar() && !slices.Contains(asksForNothing[key], value.Text()) {
				uses = append(uses, value)
			}
		}
		if len(uses) > 0 {
			uses[0].Warn("the device ignores this%s: %s", andOthers(len(uses)), ignored[key])
		}
	}
}

func andOthers(all int) string {
	if all == 1 {
		return ""
	}
	return fmt.Sprintf(" and %d more like it", all-1)
}

// ignoredFiles gathers the entries that a device passes over.
type ignoredFiles struct{ nodes, setuid, hooks []string }

func (i *ignoredFiles) add(e entry) {
	switch {
	case e.isNode():
		i.nodes = append(i.nodes, e.name)
	case e.mode.IsDir():
	case e.mode&(fs.ModeSetuid|fs.ModeSetgid) != 0:
		i.setuid = append(i.setuid, e.name)
	case strings.HasPrefix(e.name, "meta/hooks/") && e.name != ConfigHook:
		i.hooks = append(i.hooks, e.name)
	}
}

func (i *ignoredFiles) warn(report *source.Report) {
	warn := func(names []string, instead string) {
		if len(names) > 0 {
			report.Warn(source.Place{File: slices.Min(names)}, "the device ignores this%s: %s", andOthers(len(names)), instead)
		}
	}
	warn(i.nodes, "device nodes, pipes and sockets are never created")
	warn(i.setuid, "a file is unpacked with no setuid or setgid bit")
	for _, hook := range slices.Sorted(slices.Values(i.hooks)) {
		warn([]string{hook}, onlyConfig)
	}
}
