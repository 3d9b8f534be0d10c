package bundlefile

import (
	"cmp"
	"encoding/json"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/gantry-ws/gantry/models/internal/charmfile"
	"github.com/gantry-ws/gantry/models/internal/source"
)

// Bundle is one bundle, with what it inherits and its overlays applied.
type Bundle struct {
	Name        string
	Series      string // empty if it names none
	Description string
	Services    []Service

	node *source.Node
}

// Service is a charm that a bundle deploys.
type Service struct {
	Name string
	// Charm has no name if the service gives a path or a branch that does not tell.
	Charm   charmfile.URL
	Branch  string
	Options []string // the names of those that it sets
}

var nameSyntax = regexp.MustCompile(`^[\pL\pN_][^/\pC]*$`)

// IsName reports whether text can name a bundle or a basket.
func IsName(text string) bool {
	return utf8.RuneCountInString(text) <= 100 && nameSyntax.MatchString(text)
}

// NameRule says what [IsName] wants.
const NameRule = "start with a letter or a digit, and use at most 100 characters and no slash"

func newBundle(name string, resolved *source.Node, inBasket bool) *Bundle {
	node := resolved.Copy()
	if !IsName(name) {
		node.Refuse("%q cannot name a bundle: %s", name, NameRule)
	}
	b := &Bundle{Name: name, Series: seriesOf(node, "default-base"), Description: node.Get("description").Text(), node: node}
	if node.Get("bundle").Text() == "kubernetes" {
		b.Series = cmp.Or(b.Series, "kubernetes")
	}
	services := node.Get("services").Copy()
	if node.Get("overrides").Copy().Len() > maxOverrides {
		node.Refuse("a bundle can have at most %d overrides", maxOverrides)
	}
	for name, service := range services.Entries() {
		if service.IsNull() {
			service.Refuse("the service has no body")
		}
		if len(name)+len(service.Get("branch").Text()) > maxName {
			service.Refuse("the service's name and branch are over %d bytes long", maxName)
		}
		service = withTypes(withCharm(name, service, inBasket))
		services.Set(name, service)
		b.Services = append(b.Services, b.readService(name, service))
	}
	node.Set("services", services)
	for _, pair := range node.Get("relations").Items() {
		for _, end := range pair.Items() {
			if name := serviceOf(end); !services.Get(name).Exists() && !node.Get("saas").Get(name).Exists() {
				end.Refuse("the bundle has no service %q", name)
			}
		}
	}
	return b
}

func seriesOf(node *source.Node, baseKey string) string {
	series := node.Get("series")
	if text := series.Text(); text != "" && !charmfile.IsSeries(text) {
		series.Refuse("%q cannot be a series", text)
	}
	return cmp.Or(series.Text(), charmfile.SeriesOfBase(node.Get(baseKey).Text()))
}

// withCharm makes sure that a service names its charm. In a basket, as for the
// deployer, the service's own name will do.
func withCharm(name string, service *source.Node, inBasket bool) *source.Node {
	switch {
	case service.Get("charm").Text() != "" || service.Get("branch").Text() != "":
	case inBasket && charmfile.IsName(name):
		service.Warn("it names no charm, so its own name is taken for the charm's")
		service = service.Copy()
		service.Set("charm", service.NewText(name))
	default:
		service.Get("charm").Refuse("the service names no charm")
	}
	return service
}

// withTypes gives a service's quoted numbers and booleans the types that Juju declares for them.
func withTypes(written *source.Node) *source.Node {
	service := written.Copy()
	for key, value := range written.Entries() {
		switch key {
		case "num_units", "scale", "revision":
			value, _ = value.AsInt()
		case "expose", "trust":
			value, _ = value.AsBool()
		}
		service.Set(key, value)
	}
	return service
}

func (b *Bundle) readService(name string, node *source.Node) Service {
	charm := node.Get("charm")
	service := Service{Name: name, Branch: node.Get("branch").Text()}
	var ok bool
	switch text := strings.TrimSpace(charm.Text()); {
	case service.Branch != "":
		service.Charm, _ = charmfile.ParseBranch(service.Branch)
	case strings.HasPrefix(text, ".") || strings.HasPrefix(text, "/"):
	default:
		if service.Charm, ok = charmfile.ParseURL(text); !ok && text != "" {
			charm.Refuse("%q is neither a charm's URL nor a path", text)
		}
	}
	if series := cmp.Or(seriesOf(node, "base"), b.Series); series != "kubernetes" {
		service.Charm.Series = cmp.Or(service.Charm.Series, series)
	}
	if units := node.Get("num_units").Or(node.Get("scale")); units.Int() < 0 {
		units.Refuse("it cannot be negative")
	}
	if node.Get("num_units").Exists() && node.Get("scale").Exists() {
		node.Get("scale").Warn("Juju takes either num_units or scale, not both")
	}
	for option, value := range node.Get("options").Entries() {
		service.Options = append(service.Options, option)
		if value.IsText() && (strings.HasPrefix(value.Text(), "include-file://") || strings.HasPrefix(value.Text(), "include-base64://")) {
			value.Warn("the include is kept as written; its file is not read")
		}
	}
	return service
}

// Data returns the bundle as JSON, with its applications under "services" and its
// relations as pairs.
//
// An override sets an option on each service whose charm has it. hasOption says so,
// unless it does not know the charm; the overrides then stay in the data too, for the
// deployer to finish applying.
func (b *Bundle) Data(hasOption func(service Service, option string) (has, known bool)) json.RawMessage {
	node, services, settled := b.node.Copy(), b.node.Get("services").Copy(), true
	for _, service := range b.Services {
		body := services.Get(service.Name).Copy()
		options := body.Get("options").Copy()
		for option, value := range node.Get("overrides").Entries() {
			if has, known := hasOption(service, option); has || options.Get(option).Exists() {
				options.Set(option, value)
				body.Set("options", options)
			} else if !known {
				settled = false
			}
		}
		services.Set(service.Name, body)
	}
	if node.Set("services", services); settled {
		node.Remove("overrides")
	}
	return node.JSON()
}
