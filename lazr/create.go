package lazr

import (
	"cmp"

	"github.com/gantry-ws/gantry/lazr/internal/compile"
)

// Create (on a collection, or on the [Field] of a has-many or many-to-many relation) lets
// clients make an entry from its fields, with no method:
//
//	lazr.Collection[Bug](api, "bugs", lazr.Create("createBug", lazr.Allow(lazr.SignedIn)))
//	lazr.Field("comments", lazr.Create("newComment", lazr.Allow(lazr.SignedIn)))
//
// A POST to the collection is then answered 201, with the entry and its Location. It is also a
// [Factory] of the given name, which is how launchpadlib and generated clients call it, and it
// takes a factory's options. On a field it is an operation of the entry that has the field, and
// without [Allow] it is for those who may edit that field or entry.
//
// Its arguments are the fields that are tagged writable or initial. One that is not sent has the
// value of its default tag, or else of bun's. It is required if the entry could not be stored so.
// A field's own [Editable] and [Visible] apply to any other value, and its [Mutator] is called
// before the entry has a key. In a has-many relation, the link to the parent is set and not sent.
func Create(name string, options ...Option) Option {
	factory := with(&compile.Declaration{Place: compile.OnFactory, Name: name}, options)
	return setting("Create", compile.OnCollection|compile.OnField, func(d *compile.Declaration) {
		d.Members, d.CreatedBy = append(d.Members, factory), cmp.Or(d.CreatedBy, name)
	})
}

// CreateBy (on a collection, a [Scoped] one, or the [Field] of one) has a [Factory] serve a plain POST
// to it. The body holds the factory's arguments, and the answer is as for [Create]. For a scoped
// collection, the factory is one of the entry's.
func CreateBy(factory string) Option {
	return setting("CreateBy", compile.OnCollection|compile.OnField|compile.OnScoped|compile.OnComputed, func(d *compile.Declaration) { d.CreatedBy = factory })
}

// Deletable (on an entry type) lets clients DELETE an entry, as a [Destructor] that only calls
// [Delete] would. Without [Allow], it is for those who may edit the entry.
func Deletable(options ...Option) Option {
	return member("Deletable", compile.OnEntryTypes, &compile.Declaration{Place: compile.OnDestructor}, options)
}
