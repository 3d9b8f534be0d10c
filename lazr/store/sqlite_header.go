package store

import (
	"bytes"
	"context"
	"database/sql"
	"encoding/binary"
	"os"
	"slices"
	"sync"
)

// logHeader is both copies of the head of SQLite's "-shm" file. Every process's commit changes it
// before it is acknowledged: see https://sqlite.org/walformat.html. Reading it takes no lock.
type logHeader [96]byte

const logIndexVersion = 3007000

// readHeader fails for a nil file, and while a commit is half told.
func readHeader(index *os.File) (header logHeader, whole bool) {
	_, err := index.ReadAt(header[:], 0)
	return header, err == nil && binary.NativeEndian.Uint32(header[:]) == logIndexVersion && bytes.Equal(header[:48], header[48:])
}

// logIndexes are the "-shm" files that this process has opened. Closing one would drop the locks that
// SQLite holds on it for any connection here, so each stays open until SQLite has removed it.
var logIndexes struct {
	sync.Mutex
	open []*os.File
}

// logIndexOf returns nil if there is none. The connection keeps it in being.
func logIndexOf(ctx context.Context, conn *sql.Conn) *os.File {
	const ask = "SELECT file, (SELECT count(*) FROM sqlite_schema) FROM pragma_database_list WHERE name = 'main'" // which follows links
	var path string
	if conn.QueryRowContext(ctx, ask).Scan(&path, new(int)) != nil {
		return nil
	}
	logIndexes.Lock()
	defer logIndexes.Unlock()
	logIndexes.open = slices.DeleteFunc(logIndexes.open, func(file *os.File) bool { return isRemoved(file) && file.Close() == nil })
	wanted, err := os.Stat(path + "-shm")
	if err != nil || !readsLogIndex {
		return nil
	}
	for _, file := range logIndexes.open {
		if known, err := file.Stat(); err == nil && os.SameFile(known, wanted) {
			return file
		}
	}
	file, err := os.Open(path + "-shm")
	if err != nil {
		return nil
	}
	logIndexes.open = append(logIndexes.open, file)
	return file
}
