package lazr

import (
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/uptrace/bun/schema"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// compiled is an API after reflection. Requests only follow it.
type compiled struct {
	models      map[reflect.Type]*model
	ordered     []*model
	operations  []*operation
	views       []*view
	statuses    []errorStatus
	description *describe.API

	strict bool
	// What Strict would refuse, and the writes whose rules it would ask again.
	notStrict, unheld []string
}

// compiler checks declarations and builds from them. It carries on after a
// mistake, so that all are reported at once.
type compiler struct {
	compiled
	info    Info
	dialect schema.Dialect

	collections []*collection
	aliases     []*alias
	callerAs    map[reflect.Type]*method
	mistakes    []string
}

// subject says, in a mistake, which declaration is meant.
type subject struct{ site, what string }

func (s subject) part(kind, name string) subject {
	return subject{s.site, strings.TrimSpace(fmt.Sprintf("%s, %s %s", s.what, kind, name))}
}

func (c *compiler) mistake(s subject, format string, args ...any) {
	line := s.site + ": " + s.what + ": " + fmt.Sprintf(format, args...)
	if !slices.Contains(c.mistakes, line) {
		c.mistakes = append(c.mistakes, line)
	}
}

func compile(api *API, dialect schema.Dialect) (*compiled, error) {
	c := &compiler{
		compiled: compiled{models: map[reflect.Type]*model{}, statuses: api.statuses, strict: api.info.Strict},
		info:     api.info, dialect: dialect, callerAs: map[reflect.Type]*method{},
	}
	c.checkInfo()
	// Each pass needs the one before to have been through every entry type.
	entries := map[*model]*declaration{}
	for _, d := range api.declared(onEntry) {
		if m := c.declareModel(d); m != nil {
			entries[m] = d
		}
	}
	for _, pass := range []func(*model, *declaration){c.compileFields, c.compilePath} {
		for _, m := range c.ordered {
			pass(m, entries[m])
		}
	}
	c.compileRest(api, entries)
	for _, m := range c.ordered {
		if c.checkAudience(m); m.table != nil {
			c.checkBunModel(m)
		}
	}
	c.description = &describe.API{Title: c.info.Title, Doc: c.info.Doc}
	for number := range c.info.Versions {
		v := c.newView(number)
		c.views, c.description.Versions = append(c.views, v), append(c.description.Versions, v.description)
	}
	if len(c.mistakes) > 0 {
		return nil, errors.New("the API's declarations have mistakes:\n  " + strings.Join(c.mistakes, "\n  "))
	}
	for _, m := range c.ordered {
		if m.table != nil {
			m.leaveJSONUndecoded()
			m.table.Prepare()
		}
	}
	return &c.compiled, nil
}

func (a *API) declared(where place) []*declaration {
	return slices.DeleteFunc(slices.Clone(a.declarations), func(d *declaration) bool { return d.place != where })
}

// compileRest compiles what refers to the entry types' fields.
func (c *compiler) compileRest(api *API, entries map[*model]*declaration) {
	for _, d := range api.declared(onCallerAs) {
		if c.modelOf(subject{d.site, "CallerAs"}, d.goType) != nil {
			c.callerAs[reflect.PointerTo(d.goType)] = d.method
		}
	}
	for _, m := range c.ordered {
		c.compileMembers(m, nil, entries[m], m.subject)
	}
	for _, d := range api.declared(onExtension) {
		s := subject{d.site, "extension of " + d.goType.String()}
		c.checkOptions(s, d)
		if m := c.modelOf(s, d.goType); m != nil {
			c.compileMembers(m, nil, d, s)
		}
	}
	for _, d := range api.declared(onCollection) {
		c.compileCollection(d)
	}
	for _, d := range api.declared(onAlias) {
		c.compileAlias(d)
	}
}

var (
	nameSyntax    = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]*$`)
	versionSyntax = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]*$`)
)

func (c *compiler) checkInfo() {
	s := subject{"NewAPI", "lazr.Info"}
	for i, version := range c.info.Versions {
		if !versionSyntax.MatchString(version) || version == "api" || slices.Index(c.info.Versions, version) != i {
			c.mistake(s, `the version %q cannot be served; name each once, with letters, digits and dots, and none "api"`, version)
		}
	}
	_, mistakes := history{since: c.info.TotalSizeLinkSince}.resolve("", c.info.Versions)
	for _, mistake := range mistakes {
		c.mistake(s, "%s", mistake)
	}
}

func (c *compiler) checkOptions(s subject, d *declaration) {
	for _, misplaced := range d.misplaced {
		c.mistake(s, "%s", misplaced)
	}
}

// lifetime checks a name and its history.
func (c *compiler) lifetime(s subject, name string, h history) lifetime {
	life, mistakes := h.resolve(name, c.info.Versions)
	for _, mistake := range mistakes {
		c.mistake(s, "%s", mistake)
	}
	for _, name := range life.names {
		if !nameSyntax.MatchString(name) {
			c.mistake(s, "%q cannot be a public name; use letters, digits and underscores, starting with a letter", name)
		}
	}
	return life
}

// declared checks what all declarations have.
func (c *compiler) declared(s subject, d *declaration) lifetime {
	c.checkOptions(s, d)
	if d.place&onNamed != 0 {
		return c.lifetime(s, d.name, d.history)
	}
	life := c.lifetime(s, "unnamed", d.history)
	clear(life.names)
	return life
}

func (c *compiler) modelOf(s subject, goType reflect.Type) *model {
	m := c.models[goType]
	if m == nil {
		c.mistake(s, "%s is not an entry type; declare it with lazr.Entry", goType)
	}
	return m
}

// checkReceiver makes sure that a method can be called on a value.
func (c *compiler) checkReceiver(s subject, m *method, target reflect.Type) {
	if m != nil && !target.AssignableTo(m.receiver) {
		c.mistake(s, "the function takes %s; give one that takes %s, such as (%[2]s).Method", m.receiver, target)
	}
}

// rule checks that a rule, if there is one, can be decided for a target.
func (c *compiler) rule(s subject, given Rule, target reflect.Type, hasTable bool) *rule {
	if given == nil {
		return nil
	}
	r := given.spec()
	c.checkReceiver(s, r.test, target)
	switch {
	case r.who == "":
		c.mistake(s, "a rule does not say who passes it; name them, for the docs and for refusals")
	case r.condition != nil && !hasTable:
		c.mistake(s, "the rule %q is SQL, but there is no row to test; use lazr.FuncRule or an audience", r.who)
	}
	return r
}
