package source

import (
	"archive/zip"
	"bytes"
	"cmp"
	"crypto/sha256"
	"encoding/binary"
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
	files    map[string]*zip.File
	targets  map[*zip.File]string // of the links that have been followed
	longest  int                  // bytes in a file's name
	links    int
	unpacked uint64
	content  *watchedReader
}

// watchedReader remembers a failure of the storage, to tell it from a damaged zip. It also
// bounds the zip's list, which the library reads whole before anything can count it.
type watchedReader struct {
	io.ReaderAt
	meter   *Meter
	failure error

	listing      bool
	bytes, files int // of the list, so far
}

const (
	maxList = 32 << 20
	// seenTwice is how many more files the search for the list's end can come across.
	seenTwice = 20_000
)

func (r *watchedReader) ReadAt(p []byte, offset int64) (int, error) {
	if offset < 0 {
		return 0, zip.ErrFormat
	}
	n, err := r.ReaderAt.ReadAt(p, offset)
	if err != nil && !errors.Is(err, io.EOF) {
		r.failure = err
	} else if r.listing {
		if r.failure = cmp.Or(r.failure, r.countList(p[:n])); r.failure != nil {
			return 0, r.failure
		}
	}
	return n, err
}

func (r *watchedReader) countList(read []byte) error {
	const zip64End = 56 // bytes in the record whose count of files the library allocates for
	files := bytes.Count(read, []byte("PK\x01\x02"))
	switch r.bytes, r.files = r.bytes+len(read), r.files+files; {
	case r.files > MaxFiles+seenTwice,
		len(read) == zip64End && bytes.HasPrefix(read, []byte("PK\x06\x06")) && binary.LittleEndian.Uint64(read[32:]) > MaxFiles:
		return errTooManyFiles()
	case r.bytes > maxList:
		return Errorf("its list of files is over the limit of %s", mebibytes(maxList))
	}
	return r.meter.Use(int64(2*len(read) + files*costOfFile))
}

// IsZip reports whether content starts as a zip does.
func IsZip(content io.ReaderAt) bool {
	start := make([]byte, 4)
	_, _ = content.ReadAt(start, 0) // what is too short is no zip
	return bytes.Equal(start, []byte("PK\x03\x04")) || bytes.Equal(start, []byte("PK\x05\x06"))
}

// Open reads the list of a zip's files, and holds it to the limits.
func Open(content io.ReaderAt, size int64) (*Archive, error) {
	a, err := OpenStored(content, size)
	switch {
	case err != nil:
		return nil, err
	case a.links > maxLinks:
		return nil, Errorf("it is over the limit of %d links", maxLinks)
	case a.longest > maxPath:
		return nil, Errorf("the name of one of its files is over the limit of %d bytes", maxPath)
	}
	return a, nil
}

// OpenStored is [Open] for reading one file of a zip that was accepted, perhaps under looser limits.
func OpenStored(content io.ReaderAt, size int64) (*Archive, error) {
	a := &Archive{files: map[string]*zip.File{}, targets: map[*zip.File]string{}}
	a.content = &watchedReader{ReaderAt: content, meter: MeterOf(content), listing: true}
	reader, err := zip.NewReader(a.content, size)
	a.content.listing = false
	switch {
	case a.content.failure != nil:
		return nil, a.content.failure
	case reader != nil && len(reader.File) > MaxFiles:
		return nil, errTooManyFiles()
	case err != nil && !errors.Is(err, zip.ErrInsecurePath):
		return nil, Errorf("this is not a zip archive, or it is cut short")
	}
	if err := a.index(reader.File); err != nil {
		return nil, err
	}
	reader.File = nil // or one open file would keep them all in memory
	a.unwrap()
	return a, nil
}

func errTooManyFiles() error { return Errorf("it has over %d files", MaxFiles) }

func errTooLargeUnpacked() error {
	return Errorf("unpacked, it is over the limit of %s", mebibytes(MaxUnpacked))
}

func (a *Archive) index(files []*zip.File) error {
	for _, file := range files {
		name := strings.ReplaceAll(file.Name, `\`, "/") // as some Windows tools write them
		if strings.ToValidUTF8(name, "") != name {
			name, _ = charmap.CodePage437.NewDecoder().String(name) // every byte is a character
		}
		clean := path.Clean(name)
		// The reader refuses a file that is larger than it claims.
		switch a.unpacked += min(file.UncompressedSize64, MaxUnpacked+1); {
		case a.unpacked > MaxUnpacked:
			return errTooLargeUnpacked()
		case strings.HasSuffix(name, "/") || file.Mode().IsDir() || isLitter(clean):
		case !fs.ValidPath(clean) || strings.Contains(clean, "\x00"):
			return Errorf("the file name %q leads outside the archive", name)
		case file.Flags&1 != 0:
			return Place{File: clean}.Errorf("it is encrypted; zip it with no password")
		default:
			a.files[clean], a.longest = file, max(a.longest, len(clean))
			if isLink(file) {
				a.links++
			}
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

func isLink(file *zip.File) bool { return file.Mode()&fs.ModeSymlink != 0 }

// maxTarget is the longest path that a system would follow.
const maxTarget = 4096

// resolve follows links, in folders' names too, and never leaves the archive.
func (a *Archive) resolve(name string) *zip.File {
	const maxSteps = 16
	for range maxSteps {
		name = path.Clean(name)
		link := name
		for len(link) > a.longest || link != "" && a.files[link] == nil {
			link = link[:max(0, strings.LastIndexByte(link, '/'))]
		}
		file := a.files[link]
		if file == nil || !isLink(file) {
			return a.files[name]
		}
		target := a.targetOf(file)
		if target == "" || path.IsAbs(target) || len(name)+len(target) > maxTarget+a.longest {
			return nil
		}
		name = link + "/../" + target + name[len(link):]
	}
	return nil
}

// targetOf returns "" for a link that cannot be read.
func (a *Archive) targetOf(link *zip.File) string {
	if _, known := a.targets[link]; !known && link.UncompressedSize64 <= maxTarget {
		target, err := a.read(link.Name, link)
		if a.targets[link] = ""; err == nil {
			a.targets[link] = string(target)
		}
	}
	return a.targets[link]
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
	if err := a.content.meter.Use(2 * int64(min(file.UncompressedSize64, MaxText))); err != nil {
		a.content.failure = err
		return nil, err
	}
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
	// Unpacking takes little memory, but counting some makes long ones take turns.
	if err := cmp.Or(a.content.failure, a.content.meter.Use(int64(a.unpacked/32))); err != nil {
		return "", err
	}
	hash, buffer := sha256.New(), make([]byte, 32<<10)
	for _, name := range a.Names() {
		file := a.files[name]
		fmt.Fprintf(hash, "%s\x00%t %t %d\x00", name, isLink(file), !isLink(file) && file.Mode()&0o100 != 0, file.UncompressedSize64)
		content, err := file.Open()
		if err == nil {
			_, err = io.CopyBuffer(hash, content, buffer)
			content.Close()
		}
		if err != nil {
			return "", a.damaged(name, err)
		}
	}
	return hex.EncodeToString(hash.Sum(nil)), nil
}
