package source

import (
	"regexp"
	"strconv"
	"strings"
)

// checkCharacters refuses what the parser would misread, or refuse without saying where.
func checkCharacters(file, text string) error {
	place := func(at int) Place { return Place{File: file, Line: 1 + strings.Count(text[:at], "\n")} }
	if at := strings.IndexFunc(text, isUnprintable); at >= 0 {
		return place(at).Errorf("this is not YAML: it has the control character %+.1q", text[at:])
	}
	if at := strings.Index("\n"+text, "\n\u00a0"); at >= 0 { // YAML would take them as part of a key
		return place(at).Errorf("the line is indented with no-break spaces; use ordinary ones")
	}
	return nil
}

func isUnprintable(c rune) bool {
	return c < ' ' && c != '\n' && c != '\t' || 0x7f <= c && c <= 0x9f && c != 0x85 || c == 0xfffe || c == 0xffff
}

var (
	syntaxError = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)`)
	// templateTag is one of Jinja's, Go's or ERB's, where a key or a value should start.
	templateTag = regexp.MustCompile(`^[\s-]*(?:[^\s#'"]+:\s+)?(\{\{|\{%|\{#|<%)`)
)

func (p Place) errTemplate(tag string) error {
	return p.Errorf("this is a template, not YAML: it has %s; render it first", tag)
}

// syntaxProblem explains an error of the parser's, whose line is that of the fault or one before it.
func syntaxProblem(file, text string, err error) error {
	at, reason := Place{File: file, Line: 1}, revealText(err.Error())
	if match := syntaxError.FindStringSubmatch(reason); match != nil {
		line, _ := strconv.Atoi(match[1]) // the parser leaves out line 1
		at.Line, reason = max(1, line), match[2]
	}
	const near = 50 // lines
	number := 0
	for line := range strings.Lines(text) {
		if number++; number < at.Line-1 {
			continue
		}
		if indent := line[:len(line)-len(strings.TrimLeft(line, " \t"))]; number <= at.Line+1 && strings.Contains(indent, "\t") {
			reason += " (indent with spaces, not tabs)"
			break
		}
		if strings.HasPrefix(line, "```") {
			return Place{File: file, Line: number}.Errorf("this is Markdown's code fence, not YAML; remove it")
		}
		if number <= at.Line+1 && strings.Contains(line, ":\u00a0") {
			return Place{File: file, Line: number}.Errorf("a no-break space follows the colon; use an ordinary one")
		}
		if match := templateTag.FindStringSubmatch(line[:min(len(line), 1000)]); match != nil {
			return Place{File: file, Line: number}.errTemplate(match[1])
		}
		if number > at.Line+near {
			break
		}
	}
	return at.Errorf("this is not valid YAML: %s", reason)
}
