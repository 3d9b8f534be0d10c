//go:build compat

package main

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

const apidiffCommand = "golang.org/x/exp/cmd/apidiff@v0.0.0-20261121134650-e1094eeca1b5"

// apiBreaks lists the incompatible changes between two trees of the framework.
//
// To apidiff, a type behind an alias is another type: it reports each mention of it, and does
// not look inside. So for the types that may move, a change that is only the move is dropped,
// and their members are compared through [probeFor].
func apiBreaks(t *testing.T, oldTree, newTree string, mayMove []string) (breaks []string) {
	tools := t.TempDir()
	t.Setenv("GOBIN", tools)
	runIn(t, tools, "go", "install", apidiffCommand)
	apidiff := filepath.Join(tools, "apidiff")
	before, after := filepath.Join(tools, "before"), filepath.Join(tools, "after")
	compare := func(mode, target string) string {
		runIn(t, oldTree, apidiff, mode, "-w", before, target)
		runIn(t, newTree, apidiff, mode, "-w", after, target)
		return runIn(t, tools, apidiff, mode, "-incompatible", before, after)
	}
	report := compare("-m", frameworkModule)
	moves := movesIn(report, mayMove)
	if len(moves) > 0 {
		probe := filepath.Join(tools, "probe.go")
		require.NoError(t, os.WriteFile(probe, []byte(probeFor(moves)), 0o600))
		report += compare("-m=false", probe)
		// apidiff overlooks an embedded method whose receiver becomes a pointer, but sees it the other way round.
		for line := range strings.Lines(runIn(t, tools, apidiff, after, before)) {
			if member, lost := strings.CutSuffix(line, ": added\n"); lost {
				breaks = append(breaks, member+": removed")
			}
		}
	}
	for line := range strings.Lines(report) {
		if line = strings.TrimSpace(line); !aboutACommand.MatchString(line) && !isOnlyAMove(line, moves) {
			breaks = append(breaks, line)
		}
	}
	slices.Sort(breaks)
	return slices.Compact(breaks)
}

// aboutACommand matches apidiff's lines about the programs, which nobody can import.
var aboutACommand = regexp.MustCompile(`^- (\.|package ` + regexp.QuoteMeta(frameworkModule) + `)/cmd/`)

// move is a released type that has become an alias.
type move struct {
	folder, name string
	target       string // with its whole import path
}

func movesIn(report string, mayMove []string) (moves []move) {
	for _, released := range mayMove {
		folder, name, _ := strings.Cut(released, ".")
		own := regexp.MustCompile(`(?m)^- \./` + regexp.QuoteMeta(released+": changed from "+name) + ` to (\S+\.\w+)$`)
		if found := own.FindStringSubmatch(report); found != nil {
			moves = append(moves, move{folder, name, found[1]})
		}
	}
	return moves
}

// probeFor returns a package whose own types have the moved ones' fields and methods. Each is
// embedded under another name, lest a field such as Error hide the method.
func probeFor(moves []move) string {
	var imports, types strings.Builder
	for i, m := range moves {
		fmt.Fprintf(&imports, "import p%d %q\n", i, frameworkModule+"/"+m.folder)
		fmt.Fprintf(&types, "type t%[1]d = p%[1]d.%[2]s\ntype Moved_%[3]s t%[1]d\ntype Moved_%[3]s_methods struct{ t%[1]d }\n",
			i, m.name, strings.ReplaceAll(m.folder, "/", "_")+"_"+m.name)
	}
	return "package probe\n" + imports.String() + types.String()
}

var (
	typeChange = regexp.MustCompile(`^- (?:\./([^.]+)\.)?.*: changed from (.+) to (.+)$`)
	typeName   = regexp.MustCompile(`\w[\w./-]*`)
)

// isOnlyAMove reports whether a line of apidiff's has the same type before and after, but for the moves.
func isOnlyAMove(line string, moves []move) bool {
	change := typeChange.FindStringSubmatch(line)
	if change == nil {
		return false
	}
	folder, mentioned := change[1], false
	afterMoves := func(text string) string {
		return typeName.ReplaceAllStringFunc(text, func(name string) string {
			whole := name
			if !strings.Contains(name, ".") { // it is in the package that the line is about
				whole = frameworkModule + "/" + folder + "." + name
			}
			for _, m := range moves {
				if whole == frameworkModule+"/"+m.folder+"."+m.name {
					mentioned = true
					return m.target
				}
			}
			return whole
		})
	}
	return afterMoves(change[2]) == afterMoves(change[3]) && mentioned
}

func TestAMovedTypeIsStillCompared(t *testing.T) {
	const (
		types = `
			type Error struct { Status int; Faults []Fault }
			type Fault struct{ Name string }
			type Judge interface{ Judge(Fault) error }
			func (*Error) Error() string { return "" }
			func (Fault) With(Fault) *Error { return nil }`
		aliases = `
			import "` + frameworkModule + `/lazr/internal/leaf"
			type (Error = leaf.Error; Fault = leaf.Fault; Judge = leaf.Judge)`
		mentions = `
			func First(*Error, int) (Fault, bool) { return Fault{}, false }
			type Config struct{ Observe func(Fault) }`
		user = `
			import "` + frameworkModule + `/lazr"
			func Log(...lazr.Fault) {}`
	)
	tree := func(from, to string, packages map[string]string) string {
		s := newSite(t)
		s.write("go.mod", "module "+frameworkModule+"\ngo 1.26\n")
		for folder, source := range packages {
			s.write(folder+"/source.go", "package "+filepath.Base(folder)+strings.Replace(source, from, to, 1))
		}
		return s.dir
	}
	released := tree("", "", map[string]string{"lazr": types + mentions, "lazr/app": user, "cmd/gone": user})
	moved := map[string]string{"lazr/internal/leaf": types, "lazr": aliases + mentions, "lazr/app": user}
	all := []string{"lazr.Error", "lazr.Fault", "lazr.Judge"}

	require.Empty(t, apiBreaks(t, released, tree("", "", moved), all))
	require.Contains(t, strings.Join(apiBreaks(t, released, tree("", "", moved), all[:2]), "\n"), "lazr.Judge: changed")
	for _, c := range []struct{ from, to, want string }{
		{"Status int;", "", "Error.Status: removed"},
		{"Faults []Fault", "Faults []*Fault", "Error.Faults: changed"},
		{"Name string", "Name string; more []int", "old is comparable"},
		{"(*Error) Error()", "(*Error) Text()", "Error_methods: removed"},
		{"(Fault) With", "(*Fault) With", "lazr.Fault.With: removed"},
		{"Judge(Fault) error", "Judge(Fault) error; More()", "More: added"},
		{"First(*Error, int)", "First(*Error, uint)", "lazr.First: changed"},
		{"...lazr.Fault", "[]lazr.Fault", "app.Log: changed"},
	} {
		require.Contains(t, strings.Join(apiBreaks(t, released, tree(c.from, c.to, moved), all), "\n"), c.want)
	}
}
