package apidoc

import (
	"cmp"
	"slices"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// change is a difference from the version before.
type change struct {
	Verb, Kind, Name string
	Formerly         string
	Anchor           string // empty for what is gone
}

// part is anything named in a version, with the parts that it has.
type part struct {
	describe.Member
	kind, anchor string
	parts        []part
}

func changesBetween(before, after *describe.Version) []change {
	changes := compareParts("", partsOf(before), partsOf(after))
	if after.TotalSizeLink && !before.TotalSizeLink || after.LargeTotalLink && !before.LargeTotalLink {
		changes = append(changes, change{Verb: "Added", Kind: "batch key", Name: "total_size_link", Anchor: "about-batches"})
	}
	return changes
}

func compareParts(prefix string, before, after []part) (changes []change) {
	for _, now := range after {
		at := slices.IndexFunc(before, func(then part) bool { return then.kind == now.kind && then.Name == cmp.Or(now.Formerly, now.Name) })
		// One that is declared afresh under an old name is both removed and added.
		if at < 0 || now.Since != before[at].Since {
			changes = append(changes, change{Verb: "Added", Kind: now.kind, Name: prefix + now.Name, Anchor: now.anchor})
			continue
		}
		if now.Formerly != "" {
			changes = append(changes, change{"Renamed", now.kind, prefix + now.Name, now.Formerly, now.anchor})
		}
		changes = append(changes, compareParts(prefix+now.Name+".", before[at].parts, now.parts)...)
		before = slices.Delete(before, at, at+1)
	}
	for _, gone := range before {
		changes = append(changes, change{Verb: "Removed", Kind: gone.kind, Name: prefix + gone.Name})
	}
	return changes
}

func partsOf(version *describe.Version) (parts []part) {
	for _, collection := range version.Collections {
		parts = append(parts, part{collection.Member, "collection", collection.Name, operationParts(collection.Name, collection.Operations)})
	}
	for _, alias := range version.Aliases {
		parts = append(parts, part{alias.Member, "alias", alias.Of, nil})
	}
	for _, entry := range version.Entries {
		fields, operations := ownMembers(version, entry)
		members := operationParts(entry.Name, operations)
		for _, field := range fields {
			members = append(members, part{field.Member, "field", entry.Name + "." + field.Name, nil})
		}
		parts = append(parts, part{entry.Member, "entry type", entry.Name, members})
	}
	return parts
}

func operationParts(owner string, operations []*describe.Operation) (parts []part) {
	for _, op := range operations {
		p := part{Member: op.Member, kind: "operation", anchor: operationID(owner, op)}
		p.Name = cmp.Or(p.Name, "delete")
		for _, param := range op.Params {
			p.parts = append(p.parts, part{param.Member, "argument", p.anchor + "." + param.Name, nil})
		}
		parts = append(parts, p)
	}
	return parts
}
