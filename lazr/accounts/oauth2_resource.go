package accounts

import (
	"context"
	"net/url"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/internal/codec"
	"github.com/gantry-ws/gantry/lazr/internal/oauth2"
	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

// audience is where a token works: escaped paths within the service, with spaces between and no
// final slashes. An empty one is the whole service. It names no host, since no other service takes our tokens.
type audience string

// reaches reports whether a path is at or below one of the audience's.
func (au audience) reaches(path string) bool {
	return au == "" || slices.ContainsFunc(strings.Fields(string(au)), func(root string) bool { return strings.HasPrefix(path+"/", root+"/") })
}

// urls gives the audience's addresses, and none for the whole service.
func (au audience) urls(ctx context.Context) (urls []string) {
	for path := range strings.FieldsSeq(string(au)) {
		urls = append(urls, lazr.BaseURL(ctx)+path)
	}
	return urls
}

// readResources returns the audience that RFC 8707's parameters name, which must be within
// one that is granted. With none, it is that one.
func (a *Accounts) readResources(ctx context.Context, params url.Values, granted audience) (audience, error) {
	var paths []string
	for _, resource := range params["resource"] {
		if resource == "" {
			continue
		}
		path, ours := pathWithin(lazr.BaseURL(ctx), resource)
		if !ours || a.resourceAt(path) != path {
			return "", oauth2.InvalidTarget.Errorf("resource: %s is neither %s nor a version of its API.", codec.Excerpt(resource), lazr.BaseURL(ctx))
		}
		if !granted.reaches(path) {
			return "", oauth2.InvalidTarget.Errorf("resource: The user approved only %s.", strings.Join(granted.urls(ctx), ", "))
		}
		paths = append(paths, path)
	}
	if len(paths) == 0 || slices.Contains(paths, "") {
		return granted, nil
	}
	slices.Sort(paths)
	return audience(strings.Join(slices.Compact(paths), " ")), nil
}

// pathWithin returns the rest of a URL that starts with the base, with no final slash.
func pathWithin(base, resource string) (path string, ok bool) {
	parsed, err := url.Parse(resource)
	if err != nil || parsed.User != nil || strings.ContainsAny(resource, "?#") {
		return "", false
	}
	return strings.CutPrefix(wire.Origin(parsed.Scheme, parsed.Host)+strings.TrimSuffix(parsed.EscapedPath(), "/"), base)
}

// resourceAt returns the narrowest resource that a path is within. The resources are the service,
// each version, and a version's MCP endpoint, whose clients ask for tokens that work only there.
func (a *Accounts) resourceAt(path string) string {
	for _, version := range a.service.Description().Versions {
		for _, resource := range []string{"/" + version.Name + "/+mcp", "/" + version.Name} {
			if audience(resource).reaches(path) {
				return resource
			}
		}
	}
	return ""
}
