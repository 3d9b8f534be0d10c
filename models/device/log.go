package device

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"time"
)

// A service's log is two files, of which the older is dropped when the newer is full.
const (
	maxLogFile = 512 << 10
	maxLogLine = 8 << 10 // a longer one is split
)

// LogLine is a line that a service wrote.
type LogLine struct {
	Time    time.Time `json:"time"`
	Version string    `json:"version"`
	PID     int       `json:"pid"` // of the service's first process
	Message string    `json:"message"`
}

type serviceLog struct {
	path, version string
	logger        *slog.Logger
}

func (d *Device) logOf(r record, service string) serviceLog {
	return serviceLog{filepath.Join(d.placesOf(r).logs, service+".log"), r.Last.Version, d.options.Logger}
}

// copyFrom reads to the end even if it cannot write, so that the service is not held up.
func (l serviceLog) copyFrom(output io.Reader, pid int) {
	lines, complained := bufio.NewReaderSize(output, maxLogLine), false
	var pending bytes.Buffer
	for {
		line, _, err := lines.ReadLine()
		if err == nil {
			_ = json.NewEncoder(&pending).Encode(LogLine{time.Now().UTC(), l.version, pid, string(line)}) // a buffer cannot fail
		}
		if ahead, _ := lines.Peek(lines.Buffered()); pending.Len() > 0 && (pending.Len() > 64<<10 || !bytes.Contains(ahead, []byte("\n"))) {
			if err := l.add(pending.Bytes()); err != nil && !complained {
				complained = true
				l.logger.Error("a service's log cannot be written", "error", err)
			}
			pending.Reset()
		}
		if err != nil {
			return
		}
	}
}

func (l serviceLog) add(lines []byte) error {
	info, err := os.Stat(l.path)
	switch {
	case err != nil:
		err = os.MkdirAll(filepath.Dir(l.path), 0o700)
	case info.Size()+int64(len(lines)) > maxLogFile:
		err = os.Rename(l.path, l.path+oldSuffix)
	}
	if err != nil {
		return err
	}
	file, err := os.OpenFile(l.path, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(lines)
	return errors.Join(err, file.Close())
}

// Logs returns what the active version of a service has written, oldest first.
func (d *Device) Logs(id, service string) ([]LogLine, error) {
	if _, err := d.Services(id, service); err != nil {
		return nil, err
	}
	log := d.logOf(d.state.Load().Snaps[id], service)
	var lines []LogLine
	for _, path := range []string{log.path + oldSuffix, log.path} {
		content, err := os.ReadFile(path)
		if err != nil && !errors.Is(err, fs.ErrNotExist) {
			return nil, err
		}
		for text := range bytes.Lines(content) {
			var line LogLine
			if json.Unmarshal(text, &line) == nil && line.Version == log.version { // a crash can leave half a line
				lines = append(lines, line)
			}
		}
	}
	return lines, nil
}
