package main

import (
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/mod/modfile"
	"golang.org/x/mod/module"
)

// starter is a program of its own here, so that it is always compiled and tested.
//
//go:embed starter
var starter embed.FS

const frameworkModule = "github.com/gantry-ws/gantry"

func newCommand() *cobra.Command {
	var framework, modulePath string
	cmd := &cobra.Command{
		Use:   "new DIR",
		Short: "Start a service of your own",
		Long: "Write a small working service into a new folder: one model, one operation of each kind, a\n" +
			"migration and a test. It has accounts, OAuth, docs and the standard commands.",
		Example: "  gantry new ../notes",
		RunE: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return errors.New("name one folder\nSee 'gantry new --help'")
			}
			clone, err := findFramework(framework)
			if err != nil {
				return err
			}
			if err := writeService(args[0], modulePath, clone); err != nil {
				return err
			}
			fmt.Fprintf(cmd.OutOrStdout(), "Wrote %s. Its go.mod uses the framework in %s; if that moves, run\n"+
				"  go mod edit -replace %s=NEW/PATH\n\nIn the new folder, try:\n  go test ./...\n  go run . serve --demo\n", args[0], clone, frameworkModule)
			return nil
		},
	}
	cmd.Flags().StringVar(&framework, "framework", "", "`folder` with a clone of Gantry (default: the one that this command is in or was built from)")
	cmd.Flags().StringVar(&modulePath, "module", "", "the Go module's `path` (default: example.com/ and the folder's name)")
	return cmd
}

func findFramework(given string) (string, error) {
	isClone := func(dir string) bool {
		goMod, err := os.ReadFile(filepath.Join(dir, "go.mod"))
		return err == nil && modfile.ModulePath(goMod) == frameworkModule
	}
	if given != "" {
		if !isClone(given) {
			return "", fmt.Errorf("--framework %s is not a clone of Gantry: it lacks the go.mod of %s", given, frameworkModule)
		}
		return filepath.Abs(given)
	}
	here, _ := os.Getwd() // each place is only a guess
	binary, _ := os.Executable()
	_, source, _, _ := runtime.Caller(0)
	for _, dir := range []string{here, binary, source} {
		for ; filepath.IsAbs(dir) && dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
			if isClone(dir) {
				return dir, nil
			}
		}
	}
	return "", errors.New("a service needs a clone of Gantry to build with; name its folder with --framework")
}

var notInName = regexp.MustCompile(`[^a-z0-9]+`)

func writeService(dir, modulePath, clone string) error {
	absolute, err := filepath.Abs(dir)
	if err != nil {
		return err
	}
	if entries, _ := os.ReadDir(dir); len(entries) > 0 {
		return fmt.Errorf("%s is not empty; name a new folder", dir)
	}
	name := strings.Trim(notInName.ReplaceAllString(strings.ToLower(filepath.Base(absolute)), "-"), "-")
	if name == "" || name[0] <= '9' { // it starts the names of environment variables
		name = strings.TrimSuffix("service-"+name, "-")
	}
	if modulePath == "" {
		modulePath = "example.com/" + name
	}
	files, err := moduleFiles(modulePath, clone)
	if err != nil {
		return err
	}
	err = fs.WalkDir(starter, "starter", func(path string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		content, err := starter.ReadFile(path)
		files[strings.TrimPrefix(path, "starter/")] = []byte(strings.ReplaceAll(string(content), `"starter"`, strconv.Quote(name)))
		return err
	})
	for path, content := range files {
		if path = filepath.Join(dir, path); err == nil {
			err = errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, content, 0o644))
		}
	}
	return err
}

// moduleFiles starts from the framework's own requirements and sums, so that the service
// builds at once with what is already downloaded. "go mod tidy" trims them.
func moduleFiles(modulePath, clone string) (map[string][]byte, error) {
	if err := module.CheckImportPath(modulePath); err != nil {
		return nil, fmt.Errorf("--module: %w", err)
	}
	original, err := os.ReadFile(filepath.Join(clone, "go.mod"))
	if err != nil {
		return nil, err
	}
	goMod, err := modfile.Parse("go.mod", original, nil)
	if err != nil {
		return nil, err
	}
	if err := errors.Join(goMod.AddModuleStmt(modulePath), goMod.AddRequire(frameworkModule, "v0.0.0"), goMod.AddReplace(frameworkModule, "", clone, "")); err != nil {
		return nil, err
	}
	goMod.SortBlocks()
	goSum, err := os.ReadFile(filepath.Join(clone, "go.sum"))
	return map[string][]byte{"go.mod": modfile.Format(goMod.Syntax), "go.sum": goSum, ".gitignore": []byte("/data/\n")}, err
}
