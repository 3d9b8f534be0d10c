package snapfile

import (
	"cmp"
	"os"
	"regexp"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/source"
)

var variableSyntax = regexp.MustCompile(`^[A-Za-z_]\w*$`)

// environment returns a snap's variables and then an app's, as NAME=value.
func environment(doc, app *source.Node) (variables []string) {
	for _, holder := range []*source.Node{doc, app} {
		for name, value := range holder.Get("environment").Entries() {
			if !variableSyntax.MatchString(name) {
				value.Refuse("expected a variable's name of letters, digits and _")
			}
			variables = append(variables, name+"="+value.Text())
		}
	}
	return variables
}

// environmentsMemory is what it takes to give every app a copy of the snap's variables.
func environmentsMemory(doc *source.Node) int64 {
	const perByte = 6 // of the shortest variables
	return perByte * min(int64(doc.Get("apps").Len())*int64(doc.Get("environment").Size(maxManifest).Bytes), maxCommandsText+maxExpansion)
}

// maxExpansion is the most bytes in a program's arguments and environment.
const maxExpansion = 1 << 20

// checkExpansion returns about how long some variables and commands are once each $NAME is
// replaced, which can double them at every step.
func checkExpansion(at *source.Node, variables []string, commands ...string) (total int) {
	const usual = 128 // the length of a variable that the device sets
	lengths := map[string]int{}
	measure := func(text string) int {
		length := len(text)
		os.Expand(text, func(name string) string {
			length = min(length+cmp.Or(lengths[name], usual), maxExpansion+1)
			return ""
		})
		total = min(total+length, maxExpansion+1)
		return length
	}
	for _, variable := range variables {
		name, _, _ := strings.Cut(variable, "=")
		lengths[name] = measure(variable)
	}
	if measure(strings.Join(commands, " ")); total > maxExpansion {
		at.Refuse("with its variables written out, its environment is over the limit of %d MiB", maxExpansion>>20)
	}
	return total
}
