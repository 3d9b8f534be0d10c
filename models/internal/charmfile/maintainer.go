package charmfile

import (
	"regexp"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// Maintainer is someone who looks after a charm. Either part may be empty.
type Maintainer struct {
	Name  string `json:"name" doc:"A name, or a URL if that is all that was given."`
	Email string `json:"email" doc:"An email address."`
}

// namedAddress is looser than a mail parser, which would cut a name at its comma.
var namedAddress = regexp.MustCompile(`([^<>]*)<([^<>]*)>`)

// maxMaintainers bounds their text, of which two bytes can make one.
const maxMaintainers = 16 << 10

func readMaintainers(nodes ...*source.Node) []Maintainer {
	maintainers := []Maintainer{}
	for _, node := range nodes {
		if node.Size(maxMaintainers).Bytes > maxMaintainers {
			node.Refuse("it is over the limit of %d KiB", maxMaintainers>>10)
			break
		}
		for _, item := range node.OneOrMore() {
			if item.IsMap() {
				maintainers = append(maintainers, Maintainer{item.Get("name").Text(), item.Get("email").Text()})
			} else if text := strings.TrimSpace(item.Text()); text != "" {
				maintainers = append(maintainers, parseMaintainers(text)...)
			}
		}
	}
	return maintainers
}

func parseMaintainers(text string) []Maintainer {
	var found []Maintainer
	for _, match := range namedAddress.FindAllStringSubmatch(text, -1) {
		name, address := strings.Trim(match[1], " \t\n,;\""), strings.TrimSpace(match[2])
		switch {
		case isEmail(address):
			found = append(found, Maintainer{name, address})
		case name == "":
			found = append(found, Maintainer{Name: address})
		default:
			found = append(found, Maintainer{Name: name})
		}
	}
	switch {
	case found != nil:
		return found
	case isEmail(text):
		return []Maintainer{{Email: text}}
	}
	return []Maintainer{{Name: text}}
}

func isEmail(text string) bool {
	return strings.Contains(text, "@") && !strings.ContainsAny(text, " /")
}
