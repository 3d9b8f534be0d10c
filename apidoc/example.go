package apidoc

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// example is code to copy.
type example struct{ Language, Code string }

// subject is the collection, or else the entry type, that a request is sent to.
type subject struct {
	collection, entry string
	needsToken        bool
}

// request is an example of a request, in no language yet.
type request struct {
	subject
	method    string
	field     string // a scoped collection or a hosted file
	operation string
	arguments []argument // of an operation; or the field to PATCH, or the hosted file
	lists     string     // the entry type, if the answer is a batch
	hasResult bool
}

// argument has one of a JSON value, a link's entry type, and a file's name.
type argument struct{ name, json, link, file string }

func newArgument(name string, t *describe.Type, declared string) argument {
	switch t.Kind {
	case describe.Link:
		return argument{name: name, link: t.Of}
	case describe.File:
		return argument{name: name, file: formText(cmp.Or(declared, quote(name+".bin")))}
	}
	return argument{name: name, json: cmp.Or(declared, sampleValue(t))}
}

// formText spells a JSON value for a form: text bare, unless it would be misread so.
func formText(value string) string {
	var text string
	if json.Unmarshal([]byte(value), &text) != nil || text == "null" || strings.HasPrefix(text, `"`) {
		return value
	}
	return text
}

// variableFor names the environment variable that holds the URL of an entry of a type.
// The ending keeps it clear of PATH, USER and their like.
func variableFor(entryType string) string { return strings.ToUpper(entryType) + "_URL" }

func (r request) suffix() string { return strings.TrimSuffix("/"+r.field, "/") }

func (r request) isFile() bool { return r.field != "" && r.lists == "" }

func (r request) isMultipart() bool {
	return r.operation != "" && slices.ContainsFunc(r.arguments, func(a argument) bool { return a.file != "" })
}

// address returns an environment variable, and the path that follows it.
func (r request) address() (variable, path string) {
	if r.collection != "" {
		return "ROOT", "/" + r.collection
	}
	return variableFor(r.entry), r.suffix()
}

func (r request) examples() []example {
	return []example{{"curl", r.curl()}, {"Python", r.python()}, {"Go", r.goCode()}}
}

func setupExamples(baseURL, version string) []example {
	return []example{
		{"curl", fmt.Sprintf("export ROOT=%s\nexport TOKEN=...  # from your tokens page", shellWord(baseURL+"/"+version))},
		{"Python", fmt.Sprintf("import os\nfrom launchpadlib.launchpad import Launchpad\n\nlp = Launchpad.login_with(\n    \"my-app\", %s, version=%s)", quote(baseURL+"/"), quote(version))},
		{"Go", "// With ROOT and TOKEN in the environment, as for curl.\n// The examples use net/http alone. The client command\n// generates a typed package from the WADL."},
	}
}

var plainWord = regexp.MustCompile(`^[\w@%+=:,./-]+$`)

func shellWord(text string) string {
	if plainWord.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

func (r request) curl() string {
	variable, path := r.address()
	lines := []string{`curl "$` + variable + path + `"`}
	switch {
	case r.method == http.MethodGet && r.operation != "":
		lines[0] += " -G"
	case r.method != http.MethodGet && r.method != http.MethodPost:
		lines[0] += " -X " + r.method
	}
	if r.needsToken {
		lines = append(lines, `-H "Authorization: Bearer $TOKEN"`)
	}
	switch {
	case r.operation != "":
		lines = append(lines, r.curlArguments()...)
	case r.method == http.MethodPatch:
		a := r.arguments[0]
		body := shellWord("{" + quote(a.name) + ": " + a.json + "}")
		if a.link != "" {
			body = `'{` + quote(a.name) + `: "'"$` + variableFor(a.link) + `"'"}'`
		}
		lines = append(lines, `-H 'Content-Type: application/json'`, "-d "+body)
	case r.method == http.MethodPut:
		lines = append(lines, "--data-binary "+shellWord("@"+r.arguments[0].file))
	case r.method == http.MethodGet && r.isFile():
		lines = append(lines, "-o "+shellWord("saved-"+r.arguments[0].file))
	}
	return strings.Join(lines, " \\\n  ")
}

func (r request) curlArguments() []string {
	flag := "--data-urlencode "
	lines := []string{"-d ws.op=" + r.operation}
	if r.isMultipart() {
		flag, lines = "--form-string ", []string{"-F ws.op=" + r.operation}
	}
	for _, a := range r.arguments {
		switch {
		case a.file != "":
			lines = append(lines, "-F "+shellWord(a.name+"=@"+a.file))
		case a.link != "":
			lines = append(lines, flag+a.name+`="$`+variableFor(a.link)+`"`)
		default:
			lines = append(lines, flag+shellWord(a.name+"="+formText(a.json)))
		}
	}
	return lines
}

// jsonWord matches a JSON string, to be left alone, or a word that Python spells otherwise.
var jsonWord = regexp.MustCompile(`"(?:[^"\\]|\\.)*"|true|false|null`)

func pythonLoad(entryType string) string {
	return `lp.load(os.environ["` + variableFor(entryType) + `"])`
}

func (a argument) python() string {
	switch {
	case a.file != "":
		return "open(" + quote(a.file) + `, "rb").read()`
	case a.link != "":
		return pythonLoad(a.link)
	}
	return jsonWord.ReplaceAllStringFunc(a.json, func(word string) string {
		return cmp.Or(map[string]string{"true": "True", "false": "False", "null": "None"}[word], word)
	})
}

func (r request) python() string {
	target, code := "lp."+r.collection, ""
	if r.collection == "" {
		target, code = "entry", "entry = "+pythonLoad(r.entry)+"\n"
	}
	if r.field != "" {
		target += "." + r.field
	}
	if r.operation != "" {
		var arguments []string
		for _, a := range r.arguments {
			arguments = append(arguments, "\n    "+a.name+"="+a.python())
		}
		target += "." + r.operation + "(" + strings.Join(arguments, ",") + ")"
	}
	switch {
	case r.lists != "":
		return code + "found = " + target + "\nfor item in found:\n    print(item)"
	case r.hasResult:
		return code + "result = " + target
	case r.operation != "":
		return code + target
	case r.method == http.MethodPatch:
		return code + "entry." + r.arguments[0].name + " = " + r.arguments[0].python() + "\nentry.lp_save()"
	case r.isFile():
		return code + r.pythonFile(target)
	case r.method == http.MethodDelete:
		return code + "entry.lp_delete()"
	}
	return code + "print(entry.lp_attributes)"
}

func (r request) pythonFile(target string) string {
	switch file := r.arguments[0]; r.method {
	case http.MethodPut:
		return "with " + target + `.open("w", "application/octet-stream", ` + quote(file.file) + ") as file:\n    file.write(" + file.python() + ")"
	case http.MethodDelete:
		return target + ".delete()"
	}
	return "content = " + target + ".open().read()"
}

func goEnvironment(variable string) string { return `os.Getenv("` + variable + `")` }

func goString(text string) string {
	if strconv.CanBackquote(text) && strings.Contains(text, `"`) {
		return "`" + text + "`"
	}
	return strconv.Quote(text)
}

func (a argument) goText() string {
	if a.link != "" {
		return goEnvironment(variableFor(a.link))
	}
	return goString(formText(a.json))
}

func (r request) goCode() string {
	variable, path := r.address()
	address := strings.TrimSuffix(goEnvironment(variable)+"+"+strconv.Quote(path), `+""`)
	lines, body, contentType := r.goBody()
	if r.method == http.MethodGet && r.operation != "" {
		address, body, contentType = address+`+"?"+form.Encode()`, "nil", ""
	}
	lines = append(lines, fmt.Sprintf("req, _ := http.NewRequest(%q,\n\t%s, %s)", r.method, address, body))
	if contentType != "" {
		lines = append(lines, `req.Header.Set("Content-Type", `+contentType+")")
	}
	if r.needsToken {
		lines = append(lines, `req.Header.Set("Authorization", "Bearer "+`+goEnvironment("TOKEN")+")")
	}
	return strings.Join(append(lines, "res, err := http.DefaultClient.Do(req)"), "\n")
}

// goBody returns statements, then expressions for a body and its content type.
func (r request) goBody() (lines []string, body, contentType string) {
	switch {
	case r.isMultipart():
		lines = []string{"body := new(bytes.Buffer)", "form := multipart.NewWriter(body)", fmt.Sprintf(`form.WriteField("ws.op", %q)`, r.operation)}
		for _, a := range r.arguments {
			if a.file == "" {
				lines = append(lines, fmt.Sprintf("form.WriteField(%q, %s)", a.name, a.goText()))
				continue
			}
			lines = append(lines, fmt.Sprintf("if data, err := os.ReadFile(%q); err == nil {\n\tpart, _ := form.CreateFormFile(%q, %[1]q)\n\tpart.Write(data)\n}", a.file, a.name))
		}
		return append(lines, "form.Close()"), "body", "form.FormDataContentType()"
	case r.operation != "":
		lines = []string{fmt.Sprintf(`form := url.Values{"ws.op": {%q}}`, r.operation)}
		for _, a := range r.arguments {
			lines = append(lines, fmt.Sprintf("form.Set(%q, %s)", a.name, a.goText()))
		}
		return lines, "strings.NewReader(form.Encode())", `"application/x-www-form-urlencoded"`
	case r.method == http.MethodPatch:
		a := r.arguments[0]
		document := goString("{" + quote(a.name) + ": " + a.json + "}")
		if a.link != "" {
			document = "`{" + quote(a.name) + ": \"` + " + a.goText() + " + `\"}`"
		}
		return []string{"body := strings.NewReader(" + document + ")"}, "body", `"application/json"`
	case r.method == http.MethodPut:
		return []string{fmt.Sprintf("file, _ := os.Open(%q)", r.arguments[0].file)}, "file", ""
	}
	return nil, "nil", ""
}
