package source

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"path"
	"slices"
	"strings"

	"golang.org/x/text/encoding/charmap"
)

// Archive is the files of a zip, less any wrapping folder and the litter of
// version control and operating systems.
type Archive struct {
	files   map[string]*zip.File
	content *watchedReader
}

// watchedReader remembers a failure of the storage, to tell it from a damaged zip.
type watchedReader struct {
	io.ReaderAt
	failure error
	budget  int64 // bytes left to read, while that is limited
	limited bool
}

var errOverBudget = errors.New("over budget")

func (r *watchedReader) ReadAt(p []byte, offset int64) (int, error) {
	if r.budget -= int64(len(p)); r.limited && r.budget < 0 {
		return 0, errOverBudget
	}
	if offset < 0 {
		return 0, zip.ErrFormat
	}
	n, err := r.ReaderAt.ReadAt(p, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		r.failure = err
	}
	return n, err
}

// IsZip reports whether content starts as a zip does.
func IsZip(content io.ReaderAt) bool {
	start := make([]byte, 4)
	_, _ = content.ReadAt(start, 0) // what is too short is no zip
	return bytes.Equal(start, []byte("PK\x03\x04")) || bytes.Equal(start, []byte("PK\x05\x06"))
}

// Open reads the list of a zip's files, and holds it to the limits.
func Open(content io.ReaderAt, size int64) (*Archive, error) {
	// The list is held in memory, so its size is limited before it is counted.
	a := &Archive{files: map[string]*zip.File{}, content: &watchedReader{ReaderAt: content, budget: 32 << 20, limited: true}}
	reader, err := zip.NewReader(a.content, size)
	a.content.limited = false
	switch {
	case a.content.failure != nil:
		return nil, a.content.failure
	case errors.Is(err, errOverBudget), reader != nil && len(reader.File) > MaxFiles:
		return nil, errTooManyFiles()
	case err != nil && !errors.Is(err, zip.ErrInsecurePath):
		return nil, Errorf("this is not a zip archive, or it is cut short")
	}
	if err := a.index(reader.File); err != nil {
		return nil, err
	}
	a.unwrap()
	return a, nil
}

func errTooManyFiles() error { return Errorf("it has over %d files", MaxFiles) }

func errTooLargeUnpacked() error {
	return Errorf("unpacked, it is over the limit of %s", mebibytes(MaxUnpacked))
}

func (a *Archive) index(files []*zip.File) error {
	var unpacked uint64
	for _, file := range files {
		name := strings.ReplaceAll(file.Name, `\`, "/") // as some Windows tools write them
		if strings.ToValidUTF8(name, "") != name {
			name, _ = charmap.CodePage437.NewDecoder().String(name) // every byte is a character
		}
		clean := path.Clean(name)
		// The reader refuses a file that is larger than it claims.
		switch unpacked += min(file.UncompressedSize64, MaxUnpacked+1); {
		case unpacked > MaxUnpacked:
			return errTooLargeUnpacked()
		case strings.HasSuffix(name, "/") || file.Mode().IsDir() || isLitter(clean):
		case !fs.ValidPath(clean) || strings.Contains(clean, "\x00"):
			return Errorf("the file name %q leads outside the archive", name)
		case file.Flags&1 != 0:
			return Place{File: clean}.Errorf("it is encrypted; zip it with no password")
		default:
			a.files[clean] = file
		}
	}
	return nil
}

func isLitter(name string) bool {
	for part := range strings.SplitSeq(name, "/") {
		switch part {
		case "__MACOSX", ".DS_Store", "Thumbs.db", ".git", ".bzr", ".hg", ".svn", ".tox":
			return true
		}
	}
	return strings.HasPrefix(path.Base(name), "._")
}

// unwrap takes off the folders that hold every file.
func (a *Archive) unwrap() {
	names := a.Names()
	if len(names) == 0 {
		return
	}
	first, last := names[0], names[len(names)-1]
	shared := 0
	for i := 0; i < min(len(first), len(last)) && first[i] == last[i]; i++ {
		if first[i] == '/' {
			shared = i + 1
		}
	}
	unwrapped := map[string]*zip.File{}
	for name, file := range a.files {
		unwrapped[name[shared:]] = file
	}
	a.files = unwrapped
}

// Names returns the files' paths, sorted. Links are among them, even broken ones.
func (a *Archive) Names() []string { return slices.Sorted(maps.Keys(a.files)) }

// Has reports whether a path leads to a file of the archive.
func (a *Archive) Has(name string) bool { return a.resolve(name) != nil }

// resolve follows links, in folders' names too, and never leaves the archive.
func (a *Archive) resolve(name string) *zip.File {
	const maxLinks = 16
	for range maxLinks {
		name = path.Clean(name)
		link, rest := name, ""
		for a.files[link] == nil && link != "." && link != "/" {
			link, rest = path.Dir(link), path.Join(path.Base(link), rest)
		}
		file := a.files[link]
		if file == nil || file.Mode()&fs.ModeSymlink == 0 {
			return a.files[name]
		}
		target, err := a.read(link, file)
		if err != nil || len(target) > 4096 || path.IsAbs(string(target)) {
			return nil
		}
		name = path.Join(path.Dir(link), string(target), rest)
	}
	return nil
}

// Open opens a file, or the file that a link leads to. It returns [fs.ErrNotExist]
// if there is none.
func (a *Archive) Open(name string) (io.ReadCloser, error) {
	file := a.resolve(name)
	if file == nil {
		return nil, fs.ErrNotExist
	}
	content, err := file.Open()
	return content, a.damaged(name, err)
}

// Read returns a file of at most [MaxText] bytes.
func (a *Archive) Read(name string) ([]byte, error) {
	file := a.resolve(name)
	if file == nil {
		return nil, Place{File: name}.Errorf("there is no such file")
	}
	return a.read(name, file)
}

func (a *Archive) read(name string, file *zip.File) (data []byte, err error) {
	content, err := file.Open()
	if err == nil {
		defer content.Close()
		data, err = ReadLimited(name, content)
	}
	return data, a.damaged(name, err)
}

func (a *Archive) damaged(name string, err error) error {
	if _, explained := errors.AsType[*Problem](err); err == nil || explained {
		return err
	}
	if a.content.failure != nil {
		return a.content.failure
	}
	return Place{File: name}.Errorf("it cannot be unpacked: %v", err)
}

// Document parses one of the archive's YAML files. One that is absent is a missing node.
func (a *Archive) Document(report *Report, name string) *Node {
	var data []byte
	if a.Has(name) {
		var err error
		data, err = a.Read(name)
		report.Fail(err)
	}
	return report.Document(name, data)
}

// Digest is equal for archives with the same files, however they were zipped. It
// reads them all, so it also finds any that is damaged.
func (a *Archive) Digest() (string, error) {
	hash := sha256.New()
	for _, name := range a.Names() {
		file := a.files[name]
		isLink := file.Mode()&fs.ModeSymlink != 0
		fmt.Fprintf(hash, "%s\x00%t %t %d\x00", name, isLink, !isLink && file.Mode()&0o100 != 0, file.UncompressedSize64)
		content, err := file.Open()
		if err == nil {
			_, err = io.Copy(hash, content)
			content.Close()
		}
		if err != nil {
			return "", a.damaged(name, err)
		}
	}
	return hex.EncodeToString(hash.Sum(nil)), nil
}
