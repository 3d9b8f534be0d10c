package compile_test

import (
	"context"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/describe"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

type Shelf struct {
	ID   int64  `bun:",pk" lazr:"id"`
	Name string `lazr:"name"`
}

func (*Shelf) Dust(context.Context, lazr.None) error { return nil }

type Flawed struct {
	ID       int64          `bun:",pk"`
	Typo     string         `lazr:"typo,writeable"`
	Unruled  string         `lazr:"unruled,writable"`
	Twin     string         `lazr:"typo"`
	Reserved string         `lazr:"self_link"`
	Spaced   string         `lazr:"two words"`
	Future   string         `lazr:"future,since=9"`
	Brief    string         `lazr:"brief,since=1.0,removed=beta"`
	Limit    string         `lazr:"limit" jsonschema:"maxlength=3"`
	Minimum  string         `lazr:"minimum" jsonschema:"minimum=3"`
	Pattern  string         `lazr:"pattern" jsonschema:"pattern=("`
	Channel  chan bool      `lazr:"channel" bun:"-"`
	Loose    string         `lazr:"loose" bun:"-"`
	Unfilled int            `lazr:"unfilled" bun:",scanonly"`
	Orphan   string         `lazr:"orphan,only=ghost"`
	Stranger *kit.Branch    `lazr:"stranger" bun:"-"`
	Unbound  *Shelf         `lazr:"unbound" bun:"-"`
	Rounded  map[string]any `lazr:"rounded"`
	Unsorted []string       `lazr:"unsorted,sortable"`
	ShelfID  int64
	Shelf    *Shelf `lazr:"shelf,sortable" bun:"rel:belongs-to"`
	private  string `lazr:"private"` //nolint:unused // the mistake under test
}

type flawedArguments struct {
	Unlike   int          `lazr:"unlike,like=shelf.name"`
	Nowhere  string       `lazr:"nowhere,like=nothing"`
	Default  int          `lazr:"default" default:"many"`
	Protocol string       `lazr:"ws_size"`
	Upload   *lazr.Upload `lazr:"upload"`
	Caller   *Shelf       `lazr:",caller"`
}

func (*Flawed) Look(context.Context, flawedArguments) (int, error) { return 0, nil }

func (*Flawed) Poke(context.Context, string) error { return nil }

func (*Flawed) Count(context.Context, int) error { return nil }

type Keyless struct {
	Name string `lazr:"name"`
}

func TestAllMistakesAreReportedTogether(t *testing.T) {
	api := lazr.NewAPI(lazr.Info{Versions: []string{"beta", "1.0"}})
	_, _, line, _ := runtime.Caller(0)
	shelfSite := fmt.Sprintf("compile_test.go:%d", line+2)
	lazr.Entry[Shelf](api, "shelf", "/things/{id}", lazr.Since("1.0"), lazr.CacheFor(1), lazr.Doc("a"), lazr.Doc("b"),
		lazr.Write("dust", (*Shelf).Dust),
		lazr.Visible(lazr.FuncRule("some", func(context.Context, lazr.Caller, *Shelf) (bool, error) { return true, nil })))
	lazr.Entry[Shelf](api, "again", "/again/{id}")
	lazr.Entry[Flawed](api, "flawed", "/things/{missing}",
		lazr.Field("nameless"), lazr.Field("future", lazr.Mutator((*Flawed).Count), lazr.Editable(lazr.Admins)), lazr.WebLink("/{other}"),
		lazr.Read("look", (*Flawed).Look, lazr.Fixed("Absent", 1)),
		lazr.Write("typo", (*Flawed).Poke, lazr.Allow(lazr.Admins)),
		lazr.Write("dust", (*Shelf).Dust, lazr.Allow(lazr.Admins)))
	lazr.Entry[Keyless](api, "keyless", "keyless")
	lazr.Entry[*kit.Book](api, "pointer", "/pointer/{id}")
	lazr.Collection[kit.Chapter](api, "chapters")
	lazr.Collection[Flawed](api, "flawed", lazr.Write("dust", (*Shelf).Dust, lazr.Allow(kit.ItsOwner)))

	_, err := api.Describe()
	if err == nil {
		t.Fatal("no mistake was reported")
	}
	for _, want := range []string{
		shelfSite + ": entry shelf (compile_test.Shelf): lazr.CacheFor does not belong here",
		"lazr.Doc is given twice",
		"write operation dust: no rule says who may call it; give it lazr.Allow",
		"lazr.Visible must be part of each query",
		"entry again (compile_test.Shelf): the type is declared at " + shelfSite + " too",
		`field Typo: the tag option "writeable" does not apply here; use one of writable,`,
		"field Unruled: it is writable, but no rule says by whom",
		`field Twin: in version beta, "typo" is taken by entry flawed (compile_test.Flawed), field Typo`,
		`field Reserved: in version beta, "self_link" is taken by the protocol`,
		`field Spaced: "two words" cannot be a public name`,
		`field Future: there is no version "9"; use one of beta, 1.0`,
		"field Future: its mutator takes int; take string",
		"field Brief: it is removed in beta, so no version has it",
		`field Limit: the jsonschema keyword "maxlength=3" is not enforced here; use minLength=N`,
		`field Minimum: the jsonschema keyword "minimum=3" is not enforced here`,
		"field Rounded: bun would round the large numbers in it",
		"field Pattern: mend the pattern",
		"field Unsorted: a []string cannot be compared",
		"field Shelf: a link has no order",
		"field Channel: chan bool has no JSON form",
		"field Loose: it must be a column",
		"field Unfilled: it is scan-only and nothing fills it",
		`field Orphan: there is no subtype "ghost"`,
		"field Stranger: enginetest.Branch has lazr tags but is used as a plain value; declare it with lazr.Entry",
		`field Unbound: a link must be a plain bun:"rel:belongs-to"`,
		"field Shelf: it refers to shelf, which version beta lacks",
		"field private: it has a lazr tag but is not exported",
		`lazr.Field("nameless") names no field`,
		`path variable {missing}: compile_test.Flawed has no field "missing"`,
		`in version 1.0, "/things/*" is taken by entry shelf`,
		"lazr.WebLink uses {other}",
		"lazr.Fixed sets Absent",
		"field Unlike: its type is int, but like=shelf.name has the type string",
		"field Nowhere: like=nothing names no tagged field",
		`field Default: its default "many" is not valid`,
		`field Protocol: the protocol reserves the name "ws_size"`,
		"field Upload: a GET cannot carry an upload",
		"field Caller: the caller cannot be a *compile_test.Shelf",
		"write operation typo: its arguments are a string",
		`write operation typo: in version beta, "typo" is taken`,
		"write operation dust: the function takes *compile_test.Shelf; give one that takes *compile_test.Flawed",
		"entry keyless (compile_test.Keyless): it needs a primary key",
		`start the path "keyless" with a slash`,
		"entry pointer (*enginetest.Book): it is not a struct",
		"collection chapters: enginetest.Chapter is not an entry type",
		`collection flawed: in version beta, "flawed" is taken by entry flawed`,
		`the rule "its owner" is SQL, but there is no row to test`,
	} {
		if !strings.Contains(err.Error(), want) {
			t.Errorf("missing: %s", want)
		}
	}
	if t.Failed() {
		t.Log(err)
	}
}

func TestDescriptionFollowsTheVersions(t *testing.T) {
	api, err := kit.DeclareLibrary().Describe()
	if err != nil {
		t.Fatal(err)
	}
	devel := api.Version("devel")
	if part := devel.Entry("part"); part.Formerly != "chapter" || part.VisibleTo != "whoever may see its book" {
		t.Errorf("part is %+v", part)
	}
	if club := devel.Entry("club"); club.Base != "member" || len(club.Fields) != len(devel.Entry("member").Fields)+1 {
		t.Errorf("club is %+v", club)
	}
	if api.Version("beta").Entry("branch") != nil || devel.Entry("branch").Since != "1.0" {
		t.Error("branch should start in 1.0")
	}
	create := devel.Collections[1].Operations[0]
	title, pages, scan := create.Params[0], create.Params[1], create.Params[2]
	if len(create.Params) != 3 || !title.Required || title.Doc != "As on the cover." || *title.Type.Limits.MaxLength != 40 ||
		pages.Formerly != "page_count" || pages.Default != "100" || scan.Type.Kind != describe.File || create.Allowed != "anyone signed in" {
		t.Errorf("create is %+v with %+v, %+v, %+v", create, title, pages, scan)
	}
}
