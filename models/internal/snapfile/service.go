package snapfile

import (
	"cmp"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// Service is a program that a snap keeps running. Its commands are a path in the package
// and arguments, parted by spaces.
type Service struct {
	Name        string        `json:"name"`
	Description string        `json:"description,omitempty"`
	Start       string        `json:"start"`
	Stop        string        `json:"stop,omitempty"`
	PostStop    string        `json:"poststop,omitempty"`
	Chain       []string      `json:"chain,omitempty"`       // programs that each run the next
	Environment []string      `json:"environment,omitempty"` // as NAME=value, in order
	StopTimeout time.Duration `json:"stop_timeout"`
	StopSignal  string        `json:"stop_signal,omitempty"` // if it is not SIGTERM
	Forking     bool          `json:"forking,omitempty"`
	Disabled    bool          `json:"disabled,omitempty"` // when it is first installed
	Restart     Restart       `json:"restart"`
	BusName     string        `json:"bus_name,omitempty"`
	Caps        []string      `json:"caps,omitempty"`
	// Ports maps "internal" and "external" to ports by their tags.
	Ports map[string]map[string]Port `json:"ports,omitempty"`
}

// Restart says after which ends a service is started again.
type Restart struct {
	OnSuccess bool `json:"on_success,omitempty"`
	OnFailure bool `json:"on_failure,omitempty"`
	OnSignal  bool `json:"on_signal,omitempty"`
}

// Port is one that a service listens on. Its keys are those of Snappy's API.
type Port struct {
	Port       string `json:"Port"` // such as 4200/tcp
	Negotiable bool   `json:"Negotiable"`
}

var serviceSyntax = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._+-]{0,79}$`)

const maxServices = 100

func newService(at *source.Node, name string, others []Service) Service {
	switch {
	case !serviceSyntax.MatchString(name):
		at.Refuse("expected a service's name of up to 80 letters, digits and ._+-; found %q", name)
	case slices.ContainsFunc(others, func(other Service) bool { return other.Name == name }):
		at.Refuse("two services are named %s", name)
	case len(others) == maxServices:
		at.Refuse("a snap may have at most %d services", maxServices)
	}
	s := Service{Name: name, Description: at.Get("description").Text(), BusName: at.Get("bus-name").Text(), Restart: Restart{OnFailure: true, OnSignal: true}}
	timeout := at.Get("stop-timeout")
	text := cmp.Or(timeout.Text(), "30s")
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	if s.StopTimeout, _ = time.ParseDuration(text); s.StopTimeout <= 0 {
		timeout.Refuse("expected seconds, or a time such as 10s; found %q", timeout.Text())
	}
	return s
}

// command checks that a command's program is in the package.
func command(at *source.Node, required bool) string {
	words := strings.Fields(at.Text())
	if len(words) > 0 {
		inPackage(at, words[0])
	} else if required {
		at.Refuse("a command is required")
	}
	return strings.Join(words, " ")
}

func chain(app *source.Node) (links []string) {
	for _, link := range app.Get("command-chain").Items() {
		links = append(links, command(link, true))
	}
	return links
}

// services reads those of a package.yaml.
func services(doc *source.Node) (all []Service) {
	for _, at := range doc.Get("services").Items() {
		if s := newService(at, at.Get("name").Text(), all); len(all) < maxServices {
			s.Start, s.Stop, s.PostStop = command(at.Get("start"), true), command(at.Get("stop"), false), command(at.Get("poststop"), false)
			s.Forking, s.Caps, s.Ports = at.Get("forking").Bool(), source.Words(at.Get("caps").OneOrMore()), ports(at.Get("ports"))
			checkExpansion(at, nil, s.Start, s.Stop, s.PostStop)
			all = append(all, s)
		}
	}
	return all
}

func ports(at *source.Node) map[string]map[string]Port {
	all := map[string]map[string]Port{}
	for _, side := range []string{"internal", "external"} {
		for tag, port := range at.Get(side).Entries() {
			if all[side] == nil {
				all[side] = map[string]Port{}
			}
			all[side][tag] = Port{port.Get("port").Text(), port.Get("negotiable").Bool()}
		}
	}
	return all
}

// daemons reads those of a snap.yaml.
func daemons(doc *source.Node) (all []Service) {
	after, total := map[ordering]bool{}, 0
	for name, at := range doc.Get("apps").Entries() {
		kind := at.Get("daemon")
		if kind.IsNull() || len(all) > maxServices {
			continue
		}
		s := newService(at, name, all)
		s.Start, s.Stop, s.PostStop = command(at.Get("command"), true), command(at.Get("stop-command"), false), command(at.Get("post-stop-command"), false)
		s.Chain, s.Environment = chain(at), environment(doc, at)
		if total += checkExpansion(at, s.Environment, s.Start, s.Stop, s.PostStop); total > maxExpansion {
			at.Refuse("the services' environments are together over the limit of %d MiB", maxExpansion>>20)
			return nil
		}
		s.Forking = oneOf(kind, kind.Text(), map[string]bool{"simple": false, "forking": true, "oneshot": false, "notify": false, "dbus": false})
		s.Disabled = at.Get("install-mode").Text() == "disable"
		s.StopSignal = oneOf(at.Get("stop-mode"), strings.TrimSuffix(at.Get("stop-mode").Text(), "-all"),
			map[string]string{"": "", "sigterm": "", "sighup": "SIGHUP", "sigint": "SIGINT", "sigusr1": "SIGUSR1", "sigusr2": "SIGUSR2"})
		s.Restart = oneOf(at.Get("restart-condition"), at.Get("restart-condition").Text(), map[string]Restart{
			"": s.Restart, "on-failure": s.Restart, "always": {true, true, true}, "on-success": {OnSuccess: true},
			"on-abnormal": {OnSignal: true}, "on-abort": {OnSignal: true}, "never": {}, "no": {}, "on-watchdog": {},
		})
		switch kind.Text() {
		case "oneshot":
			s.Restart = Restart{}
		case "notify", "dbus":
			kind.Warn("the device ignores this: the daemon runs as a simple one")
		}
		for _, earlier := range source.Words(at.Get("after").Items()) {
			after[ordering{earlier, name}] = true
		}
		for _, later := range source.Words(at.Get("before").Items()) {
			after[ordering{name, later}] = true
		}
		all = append(all, s)
	}
	return inStartOrder(doc.Get("apps"), all, after)
}

// ordering says that one service starts before another.
type ordering struct{ earlier, later string }

func inStartOrder(at *source.Node, waiting []Service, after map[ordering]bool) (ordered []Service) {
	for len(waiting) > 0 {
		next := slices.IndexFunc(waiting, func(s Service) bool {
			return !slices.ContainsFunc(waiting, func(other Service) bool { return after[ordering{other.Name, s.Name}] })
		})
		if next < 0 {
			at.Refuse("before and after make a circle, which holds up %s", waiting[0].Name)
			return nil
		}
		ordered = append(ordered, waiting[next])
		waiting = slices.Delete(waiting, next, next+1)
	}
	return ordered
}
