package browse

import (
	"errors"
	"fmt"
	"mime"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/gantry-ws/gantry/lazr/describe"
)

// file is a hosted file. It has no Href if there is none yet.
type file struct {
	Label, Name, Size string
	Href, Change      string
	etag              string
}

// readFile asks by HEAD, which is not counted as a download.
func (v *visit) readFile(on *resource, f *describe.Field) (file, error) {
	hosted, path := file{Label: heading(f.Name)}, on.path+"/"+f.Name
	if slices.Contains(on.Fields, f.Name) {
		hosted.Change = v.formHref(on, fileForm+f.Name)
	}
	a, err := v.ask(http.MethodHead, path, nil)
	if refused, ok := errors.AsType[*refusal](err); ok && refused.Status < http.StatusInternalServerError {
		return hosted, nil
	} else if err != nil {
		return hosted, err
	}
	_, disposition, _ := mime.ParseMediaType(a.header.Get("Content-Disposition"))
	size, _ := strconv.ParseFloat(a.header.Get("Content-Length"), 64)
	hosted.Href, hosted.Name, hosted.Size, hosted.etag = v.href(path), disposition["filename"], sizeInWords(size), a.header.Get("ETag")
	if strings.TrimSpace(hosted.Name) == "" {
		hosted.Name = f.Name
	}
	return hosted, nil
}

func sizeInWords(size float64) string {
	if size < 1000 {
		return fmt.Sprintf("%.0f bytes", size)
	}
	units := []string{"kB", "MB", "GB", "TB"}
	for size /= 1000; size >= 1000 && len(units) > 1; size /= 1000 {
		units = units[1:]
	}
	return fmt.Sprintf("%.1f %s", size, units[0])
}

func (v *visit) fillFileForm(p *page, on *resource, hosted *describe.Field) error {
	present, err := v.readFile(on, hosted)
	c := v.newControl(hosted.Member, hosted.Type, nil)
	c.Required = true
	f := p.Form
	f.Method, f.Address, f.ETag, f.Controls = http.MethodPut, v.href(on.path+"/"+hosted.Name), present.etag, []control{c}
	p.Title, f.Submit, f.Done = "Upload "+words(hosted.Name), "Upload", "Saved."
	f.Facts = []fact{{value: value{Look: absent}, Name: "the-file", Label: present.Label}}
	if f.Removable = present.Href != ""; f.Removable {
		f.Facts[0].value = value{Text: present.Name + " (" + present.Size + ")"}
		p.Title, p.Doc = "Replace "+words(hosted.Name), "It is now "+f.Facts[0].Text+"."
	}
	return err
}
