package browse

import (
	"strings"
)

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
