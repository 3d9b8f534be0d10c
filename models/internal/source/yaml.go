package source

import (
	"cmp"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"
)

// Documents parses a YAML or JSON file, leaving out its empty documents.
func (r *Report) Documents(file string, data []byte) []*Node {
	if r.Fail(r.Meter.Use(int64(len(data)) * costOfByte)); r.Err() != nil {
		return nil
	}
	text := r.Text(file, data)
	marks := countMarks(text)
	if marks > maxMarks {
		r.Refuse(Place{File: file}, "it is over the limit of %d items, counting each comma, colon, dash, bracket and comment", maxMarks)
	}
	if r.Fail(r.Meter.Use(int64(min(marks, maxMarks)) * costOfMark)); r.Err() != nil {
		return nil
	}
	e := &expander{report: r, maxDepth: cmp.Or(r.MaxDepth, 100), resolve: resolve12}
	var documents []*Node
	if isJSON(text) {
		documents = []*Node{e.expand(parseJSON(text), Place{File: file}, 0)}
	} else if r.Fail(checkCharacters(file, text)); r.Err() == nil {
		documents = e.expandYAML(file, text)
	}
	if r.Err() != nil {
		return nil
	}
	return documents
}

// countMarks bounds what the parser will build, since it cannot be stopped: no mark gives
// it much more than two nodes. Those within text count too.
func countMarks(text string) (marks int) {
	for i := range len(text) {
		switch text[i] {
		case ',', ':', '[', '{', '?':
			marks++
		case '-':
			if i+1 == len(text) || isBlank(text[i+1]) || text[i+1] >= 0x80 {
				marks++
			}
		case '#':
			if i == 0 || text[i-1] != '#' {
				marks++
			}
		case '.':
			if i > 0 && text[i-1] == '\n' { // it may end a document
				marks++
			}
		}
	}
	return marks
}

func (e *expander) expandYAML(file, text string) (documents []*Node) {
	rewritten, is12 := rewriteMarkers(text)
	if !is12 {
		e.resolve = resolve
	}
	hidden := hide(rewritten)
	hasHidden := hidden != rewritten
	for decoder := yaml.NewDecoder(strings.NewReader(hidden)); e.report.Err() == nil; {
		var parsed yaml.Node
		if err := decoder.Decode(&parsed); err != nil {
			if !errors.Is(err, io.EOF) {
				e.report.Fail(syntaxProblem(file, text, err))
			}
			break
		}
		if values := countValues(&parsed, map[*yaml.Node]int{}); values > maxValues { // known without building any
			e.count(Place{File: file}, Size{Values: values})
			break
		}
		if hasHidden {
			reveal(&parsed)
		}
		if document := e.expand(parsed.Content[0], Place{File: file}, 0); !document.IsNull() {
			documents = append(documents, document)
		}
	}
	return documents
}

// countValues counts a tree's nodes with its aliases written out, or stops once they are too many.
func countValues(node *yaml.Node, anchored map[*yaml.Node]int) int {
	count := 1 + anchored[node.Alias]
	for i := 0; i < len(node.Content) && count <= maxValues; i++ {
		count += countValues(node.Content[i], anchored)
	}
	if node.Anchor != "" {
		anchored[node] = count
	}
	return count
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

// expander turns the parser's nodes into ours, writing out aliases and merges.
type expander struct {
	report   *Report
	maxDepth int
	resolve  func(plain string) any
}

// count adds to what the upload's YAML has become, and reports whether reading may go on.
func (e *expander) count(at Place, size Size) bool {
	r := e.report
	switch r.expanded.Add(size); {
	case r.expanded.Values > maxValues:
		r.Refuse(Place{File: at.File, Line: at.Line}, "with its aliases written out it is over the limit of %d values", maxValues)
	case r.expanded.Bytes > maxExpanded:
		r.Refuse(Place{File: at.File, Line: at.Line}, "with its aliases written out it is over the limit of %s", mebibytes(maxExpanded))
	default:
		r.Fail(r.Meter.UseFor(size))
	}
	return r.Err() == nil
}

func (e *expander) expand(parsed *yaml.Node, at Place, depth int) *Node {
	if at.Line == 0 {
		at.Line = parsed.Line
	}
	node := &Node{Place: at, report: e.report}
	switch {
	case !e.count(at, Size{Values: 1, Bytes: jsonLength(parsed.Value) + len(at.Key)}):
	case depth > e.maxDepth:
		e.report.Refuse(Place{File: at.File, Line: at.Line}, "it is nested over %d deep, or an alias contains itself", e.maxDepth)
	case parsed.Kind == yaml.AliasNode:
		return e.expand(parsed.Alias, at, depth+1)
	case parsed.Style&yaml.TaggedStyle != 0 && !standardTag.MatchString(parsed.ShortTag()):
		node.Refuse("the YAML tag %s is not supported", parsed.ShortTag())
	case parsed.Kind == yaml.MappingNode:
		e.expandMap(node, parsed, depth)
	case parsed.Kind == yaml.SequenceNode:
		node.kind = list
		for i := 0; i < len(parsed.Content) && e.report.Err() == nil; i++ {
			item := parsed.Content[i]
			node.children = append(node.children, e.expand(item, at.within(strconv.Itoa(i), item.Line), depth+1))
		}
	default:
		e.expandScalar(node, parsed)
	}
	return node
}

var standardTag = regexp.MustCompile(`^(!|!!(map|seq|str|int|float|bool|null|timestamp|binary|merge|set|omap|pairs))$`)

func (p Place) within(key string, line int) Place {
	return Place{p.File, line, strings.TrimPrefix(p.Key+"."+key, ".")}
}

func (e *expander) expandMap(node *Node, parsed *yaml.Node, depth int) {
	node.kind, node.byName = mapping, map[string]*Node{}
	var merged []*Node
	for i := 0; i+1 < len(parsed.Content) && e.report.Err() == nil; i += 2 {
		if inner := parsed.Content[i]; inner.Kind == yaml.MappingNode && inner.Line == parsed.Line && inner.Column == parsed.Column+1 {
			e.report.Fail(node.errTemplate("{{"))
		}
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
	switch {
	case isTagged && parsed.ShortTag() == "!!float":
		node.value = resolve12(parsed.Value)
	case parsed.Style == 0, isTagged && parsed.ShortTag() != "!!str" && parsed.ShortTag() != "!!binary":
		node.value = e.resolve(parsed.Value)
	}
	if node.value == nil {
		node.kind = null
	}
}
