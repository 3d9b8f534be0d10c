package app

import (
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
)

// fillFromData takes from the data folder whatever was not given.
func (o *Options) fillFromData(name string) (err error) {
	if o.DB != "" && o.Secret != "" {
		return nil
	}
	if err := o.makeDataFolder(); err != nil {
		return err
	}
	if o.DB = o.database(name); o.Secret == "" {
		o.Secret, err = loadKey(o.keyFile())
	}
	return err
}

func (o *Options) database(name string) string {
	return cmp.Or(o.DB, filepath.Join(o.Data, name+".db"))
}
func (o *Options) keyFile() string { return filepath.Join(o.Data, "server.key") }

func (o *Options) makeDataFolder() error {
	if o.Data == "" {
		return errors.New("there is no data folder; name one, or give both a database and a server key")
	}
	if err := os.MkdirAll(o.Data, 0o700); err != nil {
		return fmt.Errorf("making the data folder: %w", err)
	}
	return nil
}

func loadKey(path string) (string, error) {
	key, err := os.ReadFile(path)
	if errors.Is(err, os.ErrNotExist) {
		if err = createKey(path); err == nil {
			key, err = os.ReadFile(path)
		}
	}
	if err != nil {
		return "", fmt.Errorf("the server key: %w", err)
	}
	return strings.TrimSpace(strings.TrimPrefix(string(key), "\uFEFF")), nil
}

// createKey links a finished file into place, so that processes which start
// together all read the same whole key.
func createKey(path string) error {
	draft, err := os.CreateTemp(filepath.Dir(path), ".key-")
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	_, err = draft.WriteString(rand.Text() + rand.Text() + "\n")
	if err := errors.Join(err, draft.Sync(), draft.Close()); err != nil {
		return err
	}
	if err := os.Link(draft.Name(), path); !errors.Is(err, os.ErrExist) {
		return err
	}
	return nil
}

// spoolDir is the data folder, if there is one that can be written.
func (o *Options) spoolDir() string {
	if o.Data == "" {
		return ""
	}
	trial, err := os.CreateTemp(o.Data, ".trial-")
	if err != nil {
		return ""
	}
	trial.Close()
	os.Remove(trial.Name())
	return o.Data
}
