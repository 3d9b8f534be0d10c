package lazr

import (
	"context"
	"fmt"
	"path/filepath"
	"reflect"
	"runtime"

	"github.com/uptrace/bun/dialect/sqlitedialect"

	"github.com/gantry-ws/gantry/lazr/describe"
	"github.com/gantry-ws/gantry/lazr/internal/compile"
	"github.com/gantry-ws/gantry/lazr/internal/model"
)

// Info says what an API is.
type Info struct {
	Title string
	Doc   string
	// Versions are the path prefixes that the API is served at, oldest first.
	// Each has all that the one before has, unless a declaration says otherwise.
	// The default is "1.0" alone, which is what launchpadlib asks for.
	Versions []string
	// TotalSizeLinkSince is the version, if any, from which a read operation's
	// batch links to its total when it has a next page, and so saves counting.
	TotalSizeLinkSince string
	// LargeTotalLinkSince is the version, if any, from which any batch of over 1,000 entries links to
	// its total, so that a page costs the same however many there are, and whoever writes.
	LargeTotalLinkSince string
	// StrictArgumentsSince is the version, if any, from which an unknown argument or query
	// parameter gets 400 with the nearest name. Earlier versions ignore it, unless the client
	// sends "Prefer: handling=strict". Name a version that has no clients yet.
	StrictArgumentsSince string
	// Strict turns on the checks that an older program might not pass. Every entry type must
	// say who sees it, a write's rule must hold after it too (see [Afterwards]), and the
	// database must match the models and the migrations. Set it in every new service. One
	// without it is told in its log, as it starts, what Strict would change.
	Strict bool
}

// API collects declarations, in any order. Their mistakes are reported together
// by [NewService] and [API.Describe].
type API struct {
	declared compile.Declarations
}

func init() {
	compile.DeclarationsOf = func(api any) *compile.Declarations { return &api.(*API).declared }
}

// NewAPI returns an API with nothing declared.
func NewAPI(info Info) *API {
	if len(info.Versions) == 0 {
		info.Versions = []string{"1.0"}
	}
	return &API{compile.Declarations{Info: compile.Info(info)}}
}

// Describe returns what the declarations amount to. It needs no database.
func (a *API) Describe() (*describe.API, error) {
	compiled, err := compile.Compile(&a.declared, sqlitedialect.New())
	if err != nil {
		return nil, err
	}
	return compiled.Description, nil
}

// Entry publishes the struct T, a bun model with a primary key, as an entry type.
//
// The path gives both the entry's address and its self_link, as in
// "/~{owner.name}/+book/{title}". Each variable names a field that is text, an integer or
// a type such as uuid.UUID, by its public name or else its Go name; dots lead through links.
// Together they must be unique. An entry is visible only while the entries in its path are.
//
//	lazr.Entry[Book](api, "book", "/~{owner.name}/+book/{title}",
//		lazr.Visible(lazr.Anyone),
//		lazr.Editable(lazr.CallerIs("owner")),
//		lazr.Write("lend", (*Book).Lend),
//		lazr.Deletable(),
//	)
//
// That serves GET, PATCH and PUT at the path, and GET for each field below it. Saving an entry
// whose path would not lead back to it is refused with 400. So no name is empty, "." or "..", or
// starts with a plus, which leaves such segments as "+book" to the paths themselves.
func Entry[T any](api *API, name, path string, options ...Option) {
	api.add(&compile.Declaration{Place: compile.OnEntry, Name: name, Path: path, GoType: reflect.TypeFor[T]()}, options)
}

// Table declares a bun model that is stored but not published, such as the join table of a
// many-to-many relation. It is checked against the database and gets migrations, rules can lead
// through it, and [Select], [Insert], [Update] and [Delete] take it. No rule guards it.
//
//	type Tagging struct {
//		BugID int64 `bun:",pk"`
//		Bug   *Bug  `bun:"rel:belongs-to"`
//		TagID int64 `bun:",pk"`
//		Tag   *Tag  `bun:"rel:belongs-to"`
//	}
//
//	lazr.Table[Tagging](api) // for a field of Bug that is tagged bun:"m2m:taggings"
func Table[T any](api *API) {
	api.add(&compile.Declaration{Place: compile.OnTable, GoType: reflect.TypeFor[T]()}, nil)
}

// Extend adds operations, computed fields and scoped collections to an entry type
// that is declared elsewhere, such as in another package.
//
//	lazr.Extend[accounts.Account](api, lazr.Scoped("books", booksOf))
//
// The type's path and rules stay those of its [Entry].
func Extend[T any](api *API, options ...Option) {
	api.add(&compile.Declaration{Place: compile.OnExtension, GoType: reflect.TypeFor[T]()}, options)
}

// Collection publishes a top-level collection of the entry type T, at "/name". It
// lists every visible entry by primary key, unless given a [Content].
//
// Its operations are methods of a type of your choice. They are called on that
// type's zero value, unless the collection has a [Receiver].
//
//	type Books struct{}
//
//	func (Books) Overdue(ctx context.Context, _ lazr.None) (lazr.List[Book], error)
//
//	lazr.Collection[Book](api, "books", lazr.Read("overdue", Books.Overdue))
//
// A collection has no entry for a rule to be about, so each of its writes needs an [Allow] that is
// an [Audience] or a [FuncRule].
func Collection[T any](api *API, name string, options ...Option) {
	api.add(&compile.Declaration{Place: compile.OnCollection, Name: name, GoType: reflect.TypeFor[T]()}, options)
}

// Alias publishes a fixed path, linked from the root, that stands for the entry
// which find returns. A plain GET is redirected there; any other request is served
// in place, since clients would drop a redirected write.
//
//	lazr.Alias(api, "latest", "/books/+latest", func(ctx context.Context) (*Book, error) {
//		return lazr.Select[Book]().OrderBy("-id").First(ctx)
//	})
//
// The root then has latest_link. An entry that is nil or hidden is answered with 404.
func Alias[T any](api *API, name, path string, find func(context.Context) (*T, error), options ...Option) {
	api.add(&compile.Declaration{Place: compile.OnAlias, Name: name, Path: path, GoType: reflect.TypeFor[T](), Method: model.Finder(find)}, options)
}

// CallerAs lets an argument tagged "caller" be a *T, the entry that stands for a
// signed-in caller. Without it, such an argument can only be a [Caller].
//
// A link to a T can then be tagged creator, too. The function is not called for an anonymous
// caller, whose argument stays nil unless it is also tagged required.
func CallerAs[T any](api *API, find func(context.Context) (*T, error)) {
	api.add(&compile.Declaration{Place: compile.OnCallerAs, GoType: reflect.TypeFor[T](), Method: model.Finder(find)}, nil)
}

// ErrorStatus lets clients read every error that is or wraps target, and gives it
// a status. An error type can do the same with a method HTTPStatus() int.
//
//	var ErrOverdue = errors.New("the book is overdue")
//
//	lazr.ErrorStatus(api, ErrOverdue, http.StatusPaymentRequired)
//
// Clients read the whole text, with whatever wraps it. Model code that uses this needs no import of lazr.
func ErrorStatus(api *API, target error, status int) {
	api.declared.Statuses = append(api.declared.Statuses, model.ErrorStatus{Target: target, Status: status})
}

func (a *API) add(d *compile.Declaration, options []Option) {
	if _, file, line, ok := runtime.Caller(2); ok {
		d.Site = fmt.Sprintf("%s:%d", filepath.Base(file), line)
	}
	a.declared.All = append(a.declared.All, with(d, options))
}
