package source

import (
	"cmp"
	"errors"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Documents parses a YAML file, leaving out its empty documents.
func (r *Report) Documents(file string, data []byte) []*Node {
	text := r.Text(file, data)
	if at := strings.IndexFunc(text, isUnprintable); at >= 0 { // the parser would not say where
		r.Refuse(Place{File: file, Line: 1 + strings.Count(text[:at], "\n")}, "this is not YAML: it has the control character %+.1q", text[at:])
		return nil
	}
	if at := pastedIndent.FindStringIndex(text); at != nil { // YAML would take them as part of a key
		r.Refuse(Place{File: file, Line: 1 + strings.Count(text[:at[0]], "\n")}, "the line is indented with no-break spaces; use ordinary ones")
		return nil
	}
	var documents []*Node
	expander := &expander{report: r, budget: maxExpanded, maxDepth: cmp.Or(r.MaxDepth, 100)}
	for decoder := yaml.NewDecoder(strings.NewReader(text)); r.Err() == nil; {
		var parsed yaml.Node
		if err := decoder.Decode(&parsed); errors.Is(err, io.EOF) {
			return documents
		} else if err != nil {
			r.Fail(syntaxProblem(file, err))
		} else if document := expander.expand(parsed.Content[0], Place{File: file}, 0); !document.IsNull() {
			documents = append(documents, document)
		}
	}
	return nil
}

// Document parses a YAML file that is one map. An empty file is a missing node.
func (r *Report) Document(file string, data []byte) *Node {
	documents := r.Documents(file, data)
	if len(documents) == 0 {
		return &Node{Place: Place{File: file}, report: r}
	}
	if len(documents) > 1 {
		documents[1].Warn("only the first YAML document is read")
	}
	documents[0].Entries()
	return documents[0]
}

var pastedIndent = regexp.MustCompile(`(?m)^\x{a0}`)

func isUnprintable(c rune) bool {
	return c < ' ' && c != '\n' && c != '\t' || 0x7f <= c && c <= 0x9f && c != 0x85 || c == 0xfffe || c == 0xffff
}

var syntaxError = regexp.MustCompile(`(?s)^yaml: (?:line (\d+): )?(.*)`)

func syntaxProblem(file string, err error) error {
	at, reason := Place{File: file, Line: 1}, err.Error()
	if match := syntaxError.FindStringSubmatch(reason); match != nil {
		line, _ := strconv.Atoi(match[1]) // the parser leaves out line 1
		at.Line, reason = max(1, line), match[2]
	}
	if strings.Contains(reason, "cannot start any token") {
		reason += " (indent with spaces, not tabs)"
	}
	return at.Errorf("this is not valid YAML: %s", reason)
}

// expander turns the parser's nodes into ours, writing out aliases and merges.
type expander struct {
	report           *Report
	budget, maxDepth int
}

// nodeCost is roughly what a node takes in memory, besides its text and its path.
const nodeCost = 32

func (e *expander) expand(parsed *yaml.Node, at Place, depth int) *Node {
	if at.Line == 0 {
		at.Line = parsed.Line
	}
	node := &Node{Place: at, report: e.report}
	switch e.budget -= nodeCost + len(parsed.Value) + len(at.Key); {
	case e.report.Err() != nil:
	case e.budget < 0:
		e.report.Refuse(Place{File: at.File, Line: at.Line}, "with its aliases written out it is over the limit of %s", mebibytes(maxExpanded))
	case depth > e.maxDepth:
		e.report.Refuse(Place{File: at.File, Line: at.Line}, "it is nested over %d deep, or an alias contains itself", e.maxDepth)
	case parsed.Kind == yaml.AliasNode:
		return e.expand(parsed.Alias, at, depth+1)
	case !standardTag.MatchString(parsed.ShortTag()):
		node.Refuse("the YAML tag %s is not supported", parsed.ShortTag())
	case parsed.Kind == yaml.MappingNode:
		e.expandMap(node, parsed, depth)
	case parsed.Kind == yaml.SequenceNode:
		node.kind = list
		for i, item := range parsed.Content {
			node.children = append(node.children, e.expand(item, at.within(strconv.Itoa(i), item.Line), depth+1))
		}
	default:
		e.expandScalar(node, parsed)
	}
	return node
}

var standardTag = regexp.MustCompile(`^(!|!!(map|seq|str|int|float|bool|null|timestamp|binary|merge))$`)

func (p Place) within(key string, line int) Place {
	return Place{p.File, line, strings.TrimPrefix(p.Key+"."+key, ".")}
}

func (e *expander) expandMap(node *Node, parsed *yaml.Node, depth int) {
	node.kind, node.byName = mapping, map[string]*Node{}
	var merged []*Node
	for i := 0; i+1 < len(parsed.Content); i += 2 {
		key := e.expand(parsed.Content[i], Place{node.File, parsed.Content[i].Line, node.Key}, depth+1)
		name := key.Text()
		value := e.expand(parsed.Content[i+1], node.within(name, key.Line), depth+1)
		switch {
		case parsed.Content[i].ShortTag() == "!!merge" && value.kind == list:
			merged = append(merged, value.children...)
		case parsed.Content[i].ShortTag() == "!!merge":
			merged = append(merged, value)
		default:
			if node.byName[name] != nil {
				value.Warn("the key is given twice; the last counts")
			}
			node.Set(name, value)
		}
	}
	for _, other := range merged {
		for name, value := range other.Entries() {
			if node.byName[name] == nil {
				node.Set(name, value)
			}
		}
	}
}

func (e *expander) expandScalar(node *Node, parsed *yaml.Node) {
	node.kind, node.text, node.value = scalar, parsed.Value, parsed.Value
	if strings.Contains(parsed.Value, "\x00") {
		node.Refuse("text cannot hold a NUL character")
	}
	isTagged := parsed.Style&yaml.TaggedStyle != 0
	if parsed.Style == 0 || isTagged && parsed.ShortTag() != "!!str" && parsed.ShortTag() != "!!binary" {
		node.value = resolve(parsed.Value)
	}
	if node.value == nil {
		node.kind = null
	}
}

var (
	integerSyntax = regexp.MustCompile(`^[-+]?(0b[01_]+|0o?[0-7_]+|0|[1-9][0-9_]*|0x[0-9a-fA-F_]+)$`)
	floatSyntax   = regexp.MustCompile(`^[-+]?([0-9][0-9_]*\.[0-9_]*|\.[0-9][0-9_]*)([eE][-+]?[0-9]+)?$`)
)

// resolve reads a plain scalar as YAML 1.1 does, like Juju. What JSON cannot hold,
// such as .inf, stays text; so do y and n, as for the deployer.
func resolve(text string) any {
	switch text {
	case "", "~", "null", "Null", "NULL":
		return nil
	case "yes", "Yes", "YES", "on", "On", "ON", "true", "True", "TRUE":
		return true
	case "no", "No", "NO", "off", "Off", "OFF", "false", "False", "FALSE":
		return false
	}
	digits := strings.ReplaceAll(text, "_", "")
	if integerSyntax.MatchString(text) {
		if n, err := strconv.ParseInt(digits, 0, 64); err == nil {
			return n
		}
	}
	if floatSyntax.MatchString(text) {
		if n, err := strconv.ParseFloat(digits, 64); err == nil && !math.IsInf(n, 0) {
			return n
		}
	}
	return text
}
