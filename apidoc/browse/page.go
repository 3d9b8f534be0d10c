package browse

import (
	"html/template"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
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

// problem is a refusal, as a page.
type problem struct {
	Text, SignIn string
	TooLarge     bool
}

func (v *visit) refusalPage(refused *refusal) page {
	title := http.StatusText(refused.Status)
	p := page{Title: title[:min(1, len(title))] + strings.ToLower(title[min(1, len(title)):]), Problem: &problem{Text: refused.Detail}}
	switch refused.Status {
	case http.StatusUnauthorized, http.StatusForbidden:
		p.Title = "Not allowed"
	case http.StatusRequestEntityTooLarge:
		p.Title, p.Problem.TooLarge = "Too large", true
	}
	if v.User == "" && isWithheld(refused) {
		p.Problem.SignIn = v.signIn()
	}
	return p
}

// card is a collection on the home page.
type card struct {
	link
	Doc, Count string
}

func (v *visit) homePage() (page, error) {
	p := page{Title: v.Version.Title, Doc: v.Version.Doc, Home: []card{}, Live: true}
	for _, c := range v.collections() {
		shown := card{link: link{Text: heading(c.Name), Href: v.href(c.Name)}, Doc: c.Doc}
		if shown.Doc == "" {
			shown.Doc = v.Version.Entry(c.Of).Doc
		}
		shown.Doc, _, _ = strings.Cut(shown.Doc, "\n\n")
		if total, err := v.count(c.Name, nil); err == nil { // its own page tells of any failure
			shown.Count = counted(total)
		}
		p.Home = append(p.Home, shown)
	}
	for _, alias := range v.Version.Aliases {
		if _, err := v.rightsTo(alias.Path[1:]); err == nil {
			p.Actions = append(p.Actions, link{Text: heading(alias.Name), Href: v.href(alias.Path[1:])})
		}
	}
	return p, nil
}
