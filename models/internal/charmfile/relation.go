package charmfile

import (
	"strings"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// Relation is one of a charm's endpoints, with only the keys that its author wrote.
type Relation struct {
	Interface   string `json:"interface" doc:"What the other end must speak."`
	Scope       string `json:"scope,omitempty" doc:"global or container."`
	Limit       *int64 `json:"limit,omitempty" doc:"The most relations that it takes."`
	Optional    *bool  `json:"optional,omitempty" doc:"Whether the charm works without it."`
	Description string `json:"description,omitempty" doc:"What it is for."`
}

// MaxRelations is the most under each of provides, requires and peers.
const MaxRelations = 500

func (c *Charm) readRelations(metadata *source.Node) {
	if peer := metadata.Get("peer"); peer.Exists() {
		peer.Warn("Juju ignores this key; it should be peers")
	}
	sectionOf := map[string]string{}
	read := func(section string) map[string]Relation {
		relations := map[string]Relation{}
		if metadata.Get(section).Len() > MaxRelations {
			metadata.Get(section).Refuse("a charm can have at most %d", MaxRelations)
		}
		for name, node := range metadata.Get(section).Entries() {
			if earlier := sectionOf[name]; earlier != "" {
				node.Warn("a relation under %s has the same name", earlier)
			}
			sectionOf[name], relations[name] = section, readRelation(node)
		}
		return relations
	}
	c.Provides, c.Requires, c.Peers = read("provides"), read("requires"), read("peers")
	attaches := false
	for _, relation := range c.Requires {
		attaches = attaches || relation.Scope == "container"
	}
	if c.Subordinate && !attaches {
		metadata.Get("subordinate").Warn("a subordinate needs to require a relation with scope: container")
	}
}

// maxInterface keeps a name small enough to index.
const maxInterface = 200

func readRelation(node *source.Node) (relation Relation) {
	name := node
	if !node.IsScalar() {
		name = node.Get("interface")
		relation.Scope, relation.Description = node.Get("scope").Text(), node.Get("description").Text()
		if limit := node.Get("limit"); !limit.IsNull() {
			relation.Limit = new(limit.Int())
		}
		if optional := node.Get("optional"); !optional.IsNull() {
			relation.Optional = new(optional.Bool())
		}
	}
	if relation.Interface = strings.TrimSpace(name.Text()); relation.Interface == "" || len(relation.Interface) > maxInterface {
		name.Refuse("a relation must name its interface, in at most %d bytes", maxInterface)
	}
	if relation.Scope != "" && relation.Scope != "global" && relation.Scope != "container" {
		node.Get("scope").Refuse("expected global or container, found %q", relation.Scope)
	}
	return relation
}
