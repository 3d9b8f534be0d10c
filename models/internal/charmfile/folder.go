package charmfile

import (
	"io"
	"os"
	"path"
	"strings"

	"github.com/gantry-ws/gantry/models/internal/source"
)

// IsCharm reports whether the files at the top of a folder or archive are a charm's.
// read returns a file's content, or nil if there is no such file.
func IsCharm(read func(name string) []byte) bool {
	if read(metadataFile) != nil {
		return true
	}
	var ignored source.Report // if it cannot be read, reading the charm will say why
	charmcraft := read(charmcraftFile)
	return charmcraft != nil && ignored.Document(charmcraftFile, charmcraft).Get("type").Text() != "bundle"
}

// Pack zips a charm's folder, less its build folder and what .jujuignore names.
func Pack(w io.Writer, dir string) (warnings []string, err error) {
	const ignoreFile = ".jujuignore"
	var report source.Report
	rules := "/build/\n/*.charm\n" + ignoreFile + "\n"
	if file, err := os.OpenInRoot(dir, ignoreFile); err == nil {
		defer file.Close()
		data, err := source.ReadLimited(ignoreFile, file)
		report.Fail(err)
		rules += report.Text(ignoreFile, data)
	}
	report.Pack(w, dir, func(name string, isDir bool) bool { return ignores(rules, name, isDir) })
	return report.Warnings, report.Err()
}

// ignores applies rules written as for git: the last that matches decides.
func ignores(rules, name string, isDir bool) (ignored bool) {
	for line := range strings.Lines(rules) {
		rule, negated := strings.CutPrefix(strings.TrimSpace(line), "!")
		rule, onlyDirs := strings.CutSuffix(rule, "/")
		if rule == "" || rule[0] == '#' || onlyDirs && !isDir {
			continue
		}
		if !strings.Contains(rule, "/") {
			rule = "**/" + rule
		}
		if matches(strings.Split(strings.TrimPrefix(rule, "/"), "/"), strings.Split(name, "/")) {
			ignored = !negated
		}
	}
	return ignored
}

func matches(patterns, names []string) bool {
	if len(patterns) == 0 || len(names) == 0 {
		return len(patterns) == len(names)
	}
	if patterns[0] == "**" {
		return len(patterns) == 1 || matches(patterns[1:], names) || matches(patterns, names[1:])
	}
	matched, _ := path.Match(patterns[0], names[0]) // a malformed pattern matches nothing
	return matched && matches(patterns[1:], names[1:])
}
