package clientgen

import (
	"fmt"
	"go/token"
	"regexp"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

func (g *generator) service(collectionTypes []string) {
	g.printf("// Version is the version of the service that this package was made from.\nconst Version = %q\n\n", g.version.Name)
	g.printf("// Service is the root of the web service.\ntype Service struct {\n")
	g.printf("// Client sends the requests.\nClient *client.Client\n\n")
	members := newScope("Client")
	for i, collection := range g.version.Collections {
		g.printf("%s%s %s %s\n", comment(collection.Doc), members.claim(goName(collection.Name), "Collection"),
			collectionTypes[i], structTag("client", collection.Name+"_collection_link", false))
	}
	for _, alias := range g.version.Aliases {
		g.printf("%s%s client.Link[*%s] %s\n", comment(alias.Doc), members.claim(goName(alias.Name), "Link"),
			g.entries[alias.Of], structTag("client", alias.Name+"_link", false))
	}
	g.printf(`}

// Connect reads the root of the service, whose URL ends in the [Version].
func Connect(ctx context.Context, root string, config client.Config) (*Service, error) {
	s := &Service{}
	c, err := client.Connect(ctx, root, config, s)
	if err != nil {
		return nil, err
	}
	s.Client = c
	return s, nil
}

`)
	for _, entry := range g.version.Entries {
		g.loader(members, entry)
		if entry.Path != "" {
			g.finder(members, entry)
		}
	}
}

func (g *generator) loader(members scope, entry *describe.Entry) {
	goType := g.entries[entry.Name]
	method := members.claimMethod("Load" + goType)
	g.printf("%sfunc (s *Service) %s(ctx context.Context, url string, queries ...client.Query) (*%s, error) {\nreturn client.Load[*%[3]s](ctx, s.Client, url, queries...)\n}\n\n",
		comment(fmt.Sprintf("%s reads the %s at a URL, or at a path from the root.", method, entry.Name)), method, goType)
}

var pathVariable = regexp.MustCompile(`\{[^}]*\}`)

// finder writes a method that takes the variables of an entry's path.
func (g *generator) finder(members scope, entry *describe.Entry) {
	goType := g.entries[entry.Name]
	method := members.claimMethod("Get" + goType)
	locals := newScope("s", "ctx", "client", "queries", "string")
	var params, values string
	for _, variable := range pathVariable.FindAllString(entry.Path, -1) {
		name := locals.claim(localName(variable), "Value")
		params, values = params+", "+name+" string", values+name+", "
	}
	g.printf("%sfunc (s *Service) %s(ctx context.Context%s, queries ...client.Query) (*%s, error) {\nreturn client.Find[*%[4]s](ctx, s.Client, %[5]q, []string{%[6]s}, queries...)\n}\n\n",
		comment(fmt.Sprintf("%s reads the %s at %s.", method, entry.Name, entry.Path)), method, params, goType, entry.Path, values)
}

// localName turns any text into an identifier that can hide no generated type.
func localName(text string) string {
	first, rest := "", ""
	if all := words(text); len(all) > 0 {
		first, rest = strings.ToLower(all[0]), camelCase(strings.Join(all[1:], " "))
	}
	if name := first + rest; token.IsIdentifier(name) && !token.IsExported(name) {
		return name
	}
	return "the" + camelCase(text)
}

func (g *generator) collection(goType string, collection *describe.Collection) {
	g.printf("%stype %s struct {\nclient.Batch[*%s]\n}\n\n",
		comment(fmt.Sprintf("%s is the collection %s.", goType, collection.Name), collection.Doc), goType, g.entries[collection.Of])
	on := receiver{
		declaration: "c " + goType, name: "c",
		members: newScope("Batch", "All", "Collect", "From", "IsRedacted", "MarshalJSON", "PageSize", "Total", "URL", "With"),
	}
	for _, op := range collection.Operations {
		if op.Kind != describe.Destructor {
			g.operation(on, goType, op)
		}
	}
}
