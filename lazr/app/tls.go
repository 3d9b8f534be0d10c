package app

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"time"
)

// certificateFiles serves a certificate, and reads it again when it has been renewed.
type certificateFiles struct {
	cert, key string
	log       *slog.Logger

	lock     sync.Mutex
	modified [2]time.Time
	current  *tls.Certificate
}

// tlsConfig returns nil if neither file is named.
func tlsConfig(cert, key string, log *slog.Logger) (*tls.Config, error) {
	switch {
	case cert == "" && key == "":
		return nil, nil
	case cert == "" || key == "":
		return nil, errors.New("--tls-cert and --tls-key go together")
	}
	files := &certificateFiles{cert: cert, key: key, log: log}
	return &tls.Config{GetCertificate: files.get, MinVersion: tls.VersionTLS12}, files.load()
}

func (f *certificateFiles) load() error {
	var modified [2]time.Time
	for i, name := range []string{f.cert, f.key} {
		if info, err := os.Stat(name); err == nil {
			modified[i] = info.ModTime()
		}
	}
	if f.current != nil && modified == f.modified {
		return nil
	}
	f.modified = modified
	loaded, err := tls.LoadX509KeyPair(f.cert, f.key)
	if err != nil {
		return fmt.Errorf("reading the certificate %s and its key %s: %w", f.cert, f.key, err)
	}
	f.current = &loaded
	return nil
}

func (f *certificateFiles) get(*tls.ClientHelloInfo) (*tls.Certificate, error) {
	f.lock.Lock()
	defer f.lock.Unlock()
	if err := f.load(); err != nil { // as when only one of the files has been replaced so far
		f.log.Warn("the old certificate is still in use", "error", err)
	}
	return f.current, nil
}
