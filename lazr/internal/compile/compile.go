// Package compile turns declarations into the model, and reports every mistake in them.
package compile

import (
	"errors"
	"fmt"
	"reflect"
	"regexp"
	"slices"
	"strings"

	"github.com/uptrace/bun/schema"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// compiler checks declarations and builds from them. It carries on after a
// mistake, so that all are reported at once.
type compiler struct {
	model.API
	info    Info
	dialect schema.Dialect

	entries     []*Declaration // by EntryType.Number
	collections []*model.Collection
	aliases     []*model.Alias
	callerAs    map[reflect.Type]*model.Method
	unbound     []unboundRule
	mistakes    []string
}

func (c *compiler) mistake(s model.Subject, format string, args ...any) {
	line := s.Site + ": " + s.What + ": " + fmt.Sprintf(format, args...)
	if !slices.Contains(c.mistakes, line) {
		c.mistakes = append(c.mistakes, line)
	}
}

// Compile reflects once. Its error lists every mistake.
func Compile(api *Declarations, dialect schema.Dialect) (*model.API, error) {
	c := &compiler{
		API:  model.API{Types: map[reflect.Type]*model.EntryType{}, Statuses: api.Statuses, Strict: api.Info.Strict},
		info: api.Info, dialect: dialect, callerAs: map[reflect.Type]*model.Method{},
	}
	c.checkInfo()
	// Each pass needs the one before to have been through every entry type.
	c.registerJoinTables(api)
	for _, d := range api.declared(OnEntry) {
		c.declareModel(d)
	}
	c.Job = c.Types[api.Job]
	for _, d := range api.declared(OnTable) {
		c.declareTable(d)
	}
	for _, d := range api.declared(OnCallerAs) {
		if c.modelOf(model.Subject{Site: d.Site, What: "CallerAs"}, d.GoType) != nil {
			c.callerAs[reflect.PointerTo(d.GoType)] = d.Method
		}
	}
	for _, m := range c.Plain {
		c.compileTable(m)
		c.checkBunModel(m)
	}
	for _, pass := range []func(*model.EntryType){c.compileFields, c.compilePath} {
		for _, m := range c.InOrder {
			pass(m)
		}
	}
	c.compileRest(api)
	c.bindRules()
	for _, m := range c.InOrder {
		if c.checkAudience(m); m.Table != nil {
			c.checkBunModel(m)
		}
	}
	c.Description = &describe.API{Title: c.info.Title, Doc: c.info.Doc}
	for number := range c.info.Versions {
		v := c.newView(number)
		c.Versions, c.Description.Versions = append(c.Versions, v), append(c.Description.Versions, v.Description)
	}
	if len(c.mistakes) > 0 {
		return nil, errors.New("the API's declarations have mistakes:\n  " + strings.Join(c.mistakes, "\n  "))
	}
	for _, m := range c.WithTables() {
		leaveJSONUndecoded(m)
		m.Table.Prepare()
	}
	return &c.API, nil
}

func (a *Declarations) declared(where Place) []*Declaration {
	return slices.DeleteFunc(slices.Clone(a.All), func(d *Declaration) bool { return d.Place&where == 0 })
}

// compileRest compiles what refers to the entry types' fields.
func (c *compiler) compileRest(api *Declarations) {
	for _, m := range c.InOrder {
		c.compileMembers(m, nil, c.entries[m.Number], m.Subject)
		for _, f := range m.Fields {
			if f.Join != nil && f.Writable && m.EditorsOf(f) != nil {
				c.compileMemberOperations(m, f)
			}
		}
	}
	for _, d := range api.declared(OnExtension) {
		s := model.Subject{Site: d.Site, What: "extension of " + d.GoType.String()}
		c.checkOptions(s, d)
		if m := c.modelOf(s, d.GoType); m != nil {
			c.compileMembers(m, nil, d, s)
		}
	}
	c.compileTargets(api)
	for _, d := range api.declared(OnCollection) {
		c.compileCollection(d)
	}
	for _, d := range api.declared(OnAlias) {
		c.compileAlias(d)
	}
}

var (
	nameSyntax    = regexp.MustCompile(`^[A-Za-z][A-Za-z0-9_]*$`)
	versionSyntax = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]*$`)
)

func (c *compiler) checkInfo() {
	s := model.Subject{Site: "NewAPI", What: "lazr.Info"}
	for i, version := range c.info.Versions {
		if !versionSyntax.MatchString(version) || version == "api" || slices.Index(c.info.Versions, version) != i {
			c.mistake(s, `the version %q cannot be served; name each once, with letters, digits and dots, and none "api"`, version)
		}
	}
	c.resolve(s, "", history{Since: c.info.TotalSizeLinkSince})
	c.resolve(s, "", history{Since: c.info.LargeTotalLinkSince})
	c.resolve(s, "", history{Since: c.info.StrictArgumentsSince})
}

// hasReached reports whether a version is the named one or a later one. None reaches "".
func (c *compiler) hasReached(v *model.Version, name string) bool {
	return slices.Contains(c.info.Versions[:v.Number+1], name)
}

func (c *compiler) checkOptions(s model.Subject, d *Declaration) {
	for _, misplaced := range d.Misplaced {
		c.mistake(s, "%s", misplaced)
	}
}

// named checks a name and its history.
func (c *compiler) named(s model.Subject, name string, h history, doc string) model.Named {
	life := c.resolve(s, name, h)
	for _, name := range life.Names {
		if !nameSyntax.MatchString(name) {
			c.mistake(s, "%q cannot be a public name; use letters, digits and underscores, starting with a letter", name)
		}
	}
	return model.Named{Subject: s, Life: life, Doc: doc}
}

// declared checks what all declarations have.
func (c *compiler) declared(s model.Subject, d *Declaration) model.Named {
	c.checkOptions(s, d)
	if d.Place&OnNamed != 0 {
		return c.named(s, d.Name, d.History, d.Doc)
	}
	return model.Named{Subject: s, Life: c.resolve(s, "", d.History), Doc: d.Doc}
}

func (c *compiler) modelOf(s model.Subject, goType reflect.Type) *model.EntryType {
	m := c.Types[goType]
	if m == nil {
		c.mistake(s, "%s is not an entry type; declare it with lazr.Entry", goType)
	}
	return m
}

// checkReceiver makes sure that a method can be called on a value.
func (c *compiler) checkReceiver(s model.Subject, m *model.Method, target reflect.Type) {
	if m != nil && !target.AssignableTo(m.Receiver) {
		c.mistake(s, "the function takes %s; give one that takes %s, such as (%[2]s).Method", m.Receiver, target)
	}
}
