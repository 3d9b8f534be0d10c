package snapfile

import (
	"cmp"
	"errors"
	"slices"

	"github.com/gantry-ws/gantry/models/internal/snapfile/squashfs"
	"github.com/gantry-ws/gantry/models/internal/source"
)

// walkSquashfs lists the whole image before it reads any file, so that one over a limit is
// refused at once. Then it visits the files by their fragments, to inflate each only once.
func (w *walker) walkSquashfs(visit func(entry) error) error {
	var files []squashfs.File
	var stopped error // by us, as against by the image
	image, err := squashfs.Open(w.content, w.use)
	if err == nil {
		err = image.Walk(func(f squashfs.File) error {
			e := entry{name: f.Path, mode: f.Mode, size: f.Size, target: f.Target}
			if stopped = w.admit(&e); stopped != nil {
				return stopped
			}
			if e.hasContent() {
				files = append(files, f)
			} else {
				stopped = visit(e)
			}
			return stopped
		})
	}
	switch {
	case stopped != nil:
		return stopped
	case errors.Is(err, squashfs.ErrTables):
		return source.Errorf("the snap's squashfs tables are over the limit of %d MiB", squashfs.MaxTables>>20)
	case err != nil:
		return damaged(err)
	}
	slices.SortStableFunc(files, func(a, b squashfs.File) int { return cmp.Compare(a.Fragment, b.Fragment) })
	for _, f := range files {
		if err := visit(entry{name: f.Path, mode: f.Mode, size: f.Size, content: w.watched(image.Open(f))}); err != nil {
			return err
		}
	}
	return nil
}
