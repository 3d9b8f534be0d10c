package browse

import (
	"html/template"
	"io"
	"net/url"
	"slices"
	"sync"

	"github.com/gantry-ws/gantry/apidoc"
	"github.com/gantry-ws/gantry/lazr/describe"
)

// page is what every page has. One of its last fields is its content.
type page struct {
	redirect string

	Title, Eyebrow, Doc string
	Trail               []link
	Actions             []link
	About               string // its anchor in the docs
	// Live says that the page follows changes. Follows lists the logged types that it shows.
	Live    bool
	Follows []string

	Home    []card
	Entry   *entryView
	Form    *form
	Call    *call
	List    *listView
	Problem *problem
	Choices *choices // which are a fragment, with no frame
}

// link is a link, which may look like a button.
type link struct {
	Text, Href string
	Class      string
	Current    bool
}

// frame is a page with what surrounds it.
type frame struct {
	page
	Service, Version, User string
	Root, Prefix           string
	Docs, JSON, SignIn     string
	Feed                   string
	Collections            []link
	Assets                 map[string]string
}

var templates = sync.OnceValue(func() *template.Template {
	return template.Must(template.New("").Funcs(template.FuncMap{"counted": counted}).ParseFS(files, "templates/*.html"))
})

func (v *visit) render(w io.Writer, p page) error {
	if p.Choices != nil {
		return templates().ExecuteTemplate(w, "choices", p.Choices)
	}
	f := frame{
		page: p, Service: v.Version.Title, Version: v.Version.Name, User: v.User, Root: v.href(""), Prefix: v.prefix,
		Docs: v.prefix + apidoc.Path + v.Version.Name + ".html", SignIn: v.signIn(), Assets: assetAddresses(v.prefix),
	}
	if p.Form == nil && (p.Problem == nil || p.Problem.TooLarge) {
		f.JSON = v.here(v.query.without("ws.fields", formParameter).with("ws.accept", "application/json"))
	}
	if len(p.Follows) > 0 {
		f.Feed = v.href("+changes") + query{"type": slices.Compact(slices.Sorted(slices.Values(p.Follows)))}.String()
	}
	for _, c := range v.collections() {
		item := link{Text: heading(c.Name), Href: v.href(c.Name)}
		item.Current = v.path == c.Name || len(p.Trail) > 0 && p.Trail[0].Href == item.Href
		f.Collections = append(f.Collections, item)
	}
	return templates().ExecuteTemplate(w, "frame", f)
}

func (v *visit) signIn() string {
	return v.prefix + "/+login?next=" + url.QueryEscape(v.here(v.query))
}

// collections lists those in which the caller could see anything. A page that cannot tell has none.
func (v *visit) collections() []*describe.Collection {
	may, _ := v.rightsTo("")
	return slices.DeleteFunc(slices.Clone(v.Version.Collections), func(c *describe.Collection) bool { return !slices.Contains(may.Collections, c.Name) })
}

// follow has a page refreshed when entries of a type change.
func (v *visit) follow(p *page, of *describe.Entry) {
	if p.Live = true; of.Logged {
		p.Follows = append(p.Follows, v.baseName(of.Name))
	}
}
