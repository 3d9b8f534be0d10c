package migration

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"

	"github.com/gantry-ws/gantry/lazr/internal/sqltext"
)

// Folder is where a program's own migrations are written.
type Folder struct {
	Path  string
	Files []sqltext.File
}

// ReadFolder takes one that does not exist for an empty one.
func ReadFolder(path string) (Folder, error) {
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return Folder{Path: path}, nil
	case err != nil:
		return Folder{}, err
	case !info.IsDir():
		return Folder{}, fmt.Errorf("%s is not a folder", path)
	}
	files, err := sqltext.ReadFiles(os.DirFS(path))
	if err != nil {
		return Folder{}, fmt.Errorf("in the folder %s: %w", path, err)
	}
	return Folder{path, files}, nil
}

// Holds reports whether the folder is the one that a set was built from, at some time.
func (f Folder) Holds(set Set) bool {
	return slices.ContainsFunc(f.Files, func(file sqltext.File) bool {
		return slices.ContainsFunc(set.Files, func(built sqltext.File) bool { return built.Name == file.Name })
	})
}

// Differs names a file that is not in the folder as it is in a set, if there is one.
func (f Folder) Differs(set Set) string {
	for _, file := range slices.Concat(f.Files, set.Files) {
		if !slices.Contains(f.Files, file) || !slices.Contains(set.Files, file) {
			return filepath.Join(f.Path, file.Name)
		}
	}
	return ""
}

var migrationName = regexp.MustCompile(`^[\pL\pN][\pL\pN_-]{0,99}$`)

// Next returns the path of the next migration.
func (f Folder) Next(name string) (string, error) {
	if !migrationName.MatchString(name) {
		return "", fmt.Errorf("%q cannot name a migration; use up to 100 letters, digits, underscores and hyphens, as in add_due_date", name)
	}
	var last int
	if len(f.Files) > 0 {
		last, _ = strconv.Atoi(f.Files[len(f.Files)-1].Name[:4]) // digits
	}
	if last == 9999 {
		return "", fmt.Errorf("no number follows that of %s", f.Files[len(f.Files)-1].Name)
	}
	return filepath.Join(f.Path, fmt.Sprintf("%04d_%s.sql", last+1, name)), nil
}

// Save writes the script to a new file, whole or not at all.
func (d Draft) Save(path string) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return err
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = file.WriteString(d.Script)
	if err = errors.Join(err, file.Close()); err != nil {
		os.Remove(path)
	}
	return err
}
