package device

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/models"
	"github.com/gantry-ws/gantry/models/internal/snapfile"
	"github.com/gantry-ws/gantry/models/internal/source"
)

// transition takes a snap from one record to another.
type transition struct {
	*job
	before, after record
	snap          *snapfile.Snap // to unpack, if any
	storeIcon     lazr.File
}

func (j *job) carryOut(p plan) error {
	t := transition{job: j, before: p.before, snap: p.snap}
	if p.offer != nil {
		file, err := t.fetch(p.offer)
		if err != nil {
			return err
		}
		defer file.Close()
	}
	switch code, _ := t.before.code(p.activate); {
	case p.retire != nil:
		t.after = *p.retire
	case t.snap != nil:
		if err := t.admit(); err != nil {
			return err
		}
	case t.before.Active && t.before.Last.Version == p.activate:
		return nil
	default:
		t.after = t.before.activating(code)
	}
	if err := j.device.state.Load().admits(t.after); err != nil {
		return err
	}
	return t.run()
}

// fetch copies a release from the store to a nameless file, which the caller must close.
func (t *transition) fetch(offer *models.Offer) (file *os.File, err error) {
	d := t.device
	t.storeIcon = offer.Icon
	t.total.Store(offer.Size)
	t.step("Downloading")
	stored, err := lazr.OpenFile(d.ctx, offer.Archive)
	if err != nil {
		return nil, err
	}
	if file, err = os.CreateTemp(d.path(stateDir), "download-"); err != nil {
		return nil, err
	}
	digest := sha256.New()
	if err = os.Remove(file.Name()); err == nil {
		_, err = io.Copy(io.MultiWriter(file, digest, t.job), stored)
	}
	if err == nil && hex.EncodeToString(digest.Sum(nil)) != stored.SHA256 {
		err = errors.New("the store's copy of the snap does not match its checksum")
	}
	if err == nil {
		t.snap, err = d.readSnap(file, stored.Size)
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return file, nil
}

func readStored(ctx context.Context, file lazr.File) ([]byte, error) {
	stored, err := lazr.OpenFile(ctx, file)
	if err != nil {
		return nil, err
	}
	content := make([]byte, stored.Size)
	_, err = io.ReadFull(stored, content)
	return content, err
}

// admit works out the record that unpacking the snap leads to.
func (t *transition) admit() error {
	code := unpacked{t.snap.Manifest, t.storeIcon != "", t.snap.Warnings}
	switch {
	case !snapfile.RunsHere(code.Architectures):
		return refuse("The snap is for %s, and this machine is %s.", strings.Join(code.Architectures, ", "), snapfile.Machine())
	case t.before.isEmpty():
		_, origin, _ := strings.Cut(t.request.ID, ".")
		t.before = record{Origin: origin, Last: code}
	case t.before.Last.Type != code.Type:
		return lazr.Conflict("%s has the type %s; purge it to install one of the type %s.", t.request.ID, t.before.Last.Type, code.Type)
	}
	if t.after = t.before.activating(code); !t.request.LeaveOld {
		t.after = t.after.collected()
	}
	return nil
}

// run happens wholly or not at all.
func (t *transition) run() error {
	d, id := t.device, t.request.ID
	touched := withVersion(slices.Concat(t.before.Data, t.before.codeVersions()), t.after.Last.Version)
	t.before.Journal, t.after.Journal = &journal{touched, true}, &journal{touched, false}
	t.step("Preparing")
	if err := d.change(func(s *state) error { s.Snaps[id] = t.before; return nil }); err != nil {
		return err
	}
	err := t.unpack()
	if d.ctx.Err() != nil {
		err = errStopped
	}
	if err != nil {
		return errors.Join(err, d.settle(id))
	}
	t.step("Stopping services")
	wasRunning := d.stopServices(t.before, every)
	err = t.activate()
	if err == nil {
		t.step("Recording")
		err = d.change(func(s *state) error {
			op := s.operation(t.id)
			if s.Snaps[id], op.Committed = t.after, true; t.snap != nil {
				op.Warnings = t.snap.Warnings
			}
			return s.admits(t.after)
		})
	}
	if err != nil {
		t.step("Undoing")
		d.stopServices(t.after, every)
		if undoErr := d.settle(id); undoErr != nil {
			return errors.Join(err, undoErr)
		}
		return errors.Join(err, d.startServices(t.before, func(name string) bool { return slices.Contains(wasRunning, name) }))
	}
	t.step("Cleaning up")
	if err := d.settle(id); err != nil {
		d.options.Logger.Error("a snap's old files were not all removed", "snap", id, "error", err)
	}
	return nil
}

// unpack puts new code beside its place, while the old version still runs.
func (t *transition) unpack() error {
	if t.snap == nil {
		return nil
	}
	t.step("Unpacking")
	p, name := t.device.placesOf(t.after), t.snap.Version+newSuffix
	dir := filepath.Join(p.code, name)
	err := os.MkdirAll(dir, 0o755)
	if err == nil {
		err = t.device.unpackSnap(t.snap, dir)
	}
	if err == nil && t.storeIcon != "" {
		err = t.device.copyIcon(t.storeIcon, filepath.Join(p.icons, name))
	}
	if err != nil {
		return err
	}
	return checkCommands(dir, t.snap.Services)
}

func (d *Device) copyIcon(icon lazr.File, to string) error {
	release, err := d.reserve(d.ctx, source.MaxText)
	if err != nil {
		return err
	}
	defer release()
	content, err := readStored(d.ctx, icon)
	if err != nil {
		return err
	}
	return errors.Join(os.MkdirAll(filepath.Dir(to), 0o755), replaceFile(to, content, 0o600))
}

func checkCommands(dir string, services []snapfile.Service) error {
	for _, service := range services {
		for _, command := range append([]string{service.Start, service.Stop, service.PostStop}, service.Chain...) {
			if command == "" {
				continue
			}
			program := strings.Fields(command)[0]
			switch info, err := os.Stat(programIn(dir, program)); {
			case err != nil:
				return refuse("The service %s needs %s, which is not in the snap.", service.Name, program)
			case !info.Mode().IsRegular() || info.Mode()&0o111 == 0:
				return refuse("The service %s needs %s, which is not executable.", service.Name, program)
			}
		}
	}
	return nil
}

// activate puts the new version in place and starts it, if there is one.
func (t *transition) activate() error {
	d, version := t.device, t.after.Last.Version
	if !t.after.Active {
		return nil
	}
	p := d.placesOf(t.after)
	var staged []string
	if t.snap != nil {
		staged = []string{p.code, p.icons}
	}
	if t.carriesData() {
		t.step("Copying data")
		for _, dir := range []string{p.data, p.userData} {
			if err := d.copyData(filepath.Join(dir, t.before.Last.Version), filepath.Join(dir, version+newSuffix)); err != nil {
				return fmt.Errorf("copying the snap's data: %w", err)
			}
			staged = append(staged, dir)
		}
	}
	t.step("Activating")
	for _, dir := range staged {
		if err := d.swapIn(filepath.Join(dir, version)); err != nil {
			return err
		}
	}
	if err := errors.Join(d.makeFolders(t.after), d.link(t.after)); err != nil {
		return err
	}
	if t.request.Config != nil {
		t.step("Configuring")
		if _, err := d.runConfigHook(d.ctx, t.after, t.request.Config); err != nil {
			return err
		}
	}
	t.step("Starting services")
	return d.startServices(t.after, t.after.enabled)
}

// carriesData says whether the new version gets a copy of the last one's data. A lower
// version that still has data of its own keeps that. A version that is unpacked over
// itself gets a copy too, so that a failure can be undone.
func (t *transition) carriesData() bool {
	from, to := t.before.Last.Version, t.after.Last.Version
	switch {
	case t.before.isEmpty():
		return false
	case from == to:
		return t.snap != nil
	}
	return snapfile.CompareVersions(to, from) > 0 || !slices.Contains(t.before.Data, to)
}
