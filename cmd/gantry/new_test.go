package main

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

func (s site) goIn(dir string, args ...string) string {
	s.t.Helper()
	command := exec.CommandContext(s.t.Context(), "go", args...)
	command.Dir, command.Env = filepath.Join(s.dir, dir), append(os.Environ(), "GOPROXY=off", "GOWORK=off")
	output, err := command.CombinedOutput()
	if err != nil {
		s.t.Fatalf("go %v: %v\n%s", args, err, output)
	}
	return string(output)
}

// tutorialFile matches a block of the tutorial whose first line is a comment naming its file.
var tutorialFile = regexp.MustCompile("(?s)```(?:go|sql)\n(?://|--) (\\S+\\.(?:go|sql))\n(.*?)```")

var tutorialBlock = regexp.MustCompile("(?s)```(\\w+)\n(.*?)```")

func TestNewServiceAndTheTutorial(t *testing.T) {
	t.Parallel()
	s := newSite(t, "MY_NOTES_LOG_LEVEL=warn")
	s.run(0, "new My_Notes", "go mod edit -replace")
	s.run(1, "new My_Notes", "not empty")
	s.run(1, "new other --framework My_Notes", "not a clone")
	if output := s.goIn("My_Notes", "test", "-v", "."); !strings.Contains(output, "--- PASS: TestNoteIsPrivate") {
		t.Errorf("the service's own test gave:\n%s", output)
	}

	tutorial, err := os.ReadFile(filepath.Join("..", "..", "docs", "tutorial.md"))
	if err != nil {
		t.Fatal(err)
	}
	migrations := 0
	for _, block := range tutorialBlock.FindAllStringSubmatch(string(tutorial), -1) {
		switch language, text := block[1], block[2]; {
		case language == "go":
			file := tutorialFile.FindStringSubmatch(block[0])
			s.write("My_Notes/"+file[1], file[2])
		case language == "diff": // the file's name, a line of it, and a line to add after that
			lines := strings.Split(text, "\n")
			path, context := "My_Notes/"+strings.TrimPrefix(lines[0], "+++ "), lines[1][1:]
			old, err := os.ReadFile(filepath.Join(s.dir, path))
			if err != nil || !strings.Contains(string(old), context) {
				t.Fatalf("%s lacks the line %q: %v", path, context, err)
			}
			s.write(path, strings.Replace(string(old), context, context+"\n"+lines[2][1:], 1))
		case strings.HasPrefix(text, "go run . migration new"):
			s.goIn("My_Notes", strings.Fields(text)[1:]...)
			migrations++
		case language == "sql":
			t.Errorf("the tutorial has SQL:\n%s", text)
		}
	}
	if written, _ := filepath.Glob(filepath.Join(s.dir, "My_Notes", "migrations", "*.sql")); migrations != 2 || len(written) != 3 {
		t.Errorf("%d commands of the tutorial left the migrations %v", migrations, written)
	}
	if output := s.goIn("My_Notes", "test", "-v", "."); !strings.Contains(output, "--- PASS: TestComments") {
		t.Errorf("the tutorial's test gave:\n%s", output)
	}

	s.goIn("My_Notes", "build", "-o", "notes", ".")
	s.binary = filepath.Join(s.dir, "My_Notes", "notes")
	s.run(0, "--help", "MY_NOTES_DATA", "check", "openapi", "serve", "token", "user", "wadl")
	s.run(0, "openapi 1.0", "/notes/{id}/+op/comment")
	client, _ := s.serve("curl", "--demo")
	client.POST("/1.0/notes/+op/add").WithHeader("Authorization", s.bearer("demo")).WithFormField("text", "x").Expect().Status(201)
	client.GET("/").Expect().Body().Contains("Write a note.")
}
