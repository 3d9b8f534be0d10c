package store

import (
	"cmp"
	"context"
	"crypto/sha256"
	"database/sql"
	"database/sql/driver"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"sync"
	"syscall"
	"time"
)

// File refers to a stored file, and is equal for equal content, name and media
// type. "" is no file, and is stored as NULL. Keep one in a column declared
// "{{text}} REFERENCES lazr_files (id)", or [DB.SweepFiles] will remove its file.
type File string

// Value implements [driver.Valuer].
func (f File) Value() (driver.Value, error) {
	return sql.NullString{String: string(f), Valid: f != ""}.Value()
}

// Scan implements [sql.Scanner].
func (f *File) Scan(src any) error {
	var id sql.NullString
	err := id.Scan(src)
	*f = File(id.String)
	return err
}

const (
	// chunkSize is part of the stored format.
	chunkSize = 256 << 10
	// chunksPerWrite bounds how long storing a file holds up other writers.
	chunksPerWrite = 16
	// logRoom is how much of a file can be in SQLite's log and in its database at once.
	logRoom = 32 << 20
)

// PutFile stores a file in flat memory. Outside a transaction it uses short ones
// of its own. The content is read twice, and must not change meanwhile.
func (db *DB) PutFile(ctx context.Context, content io.ReaderAt, size int64, name, mediaType string) (File, error) {
	// SQLite needs room to undo a write too, so a file must not be the one to fill its disk.
	if free, known := roomAt(db.path); known && free < size+min(size, logRoom) {
		return "", fmt.Errorf("storing %s: %w", name, syscall.ENOSPC)
	}
	hash := sha256.New()
	if _, err := io.CopyN(hash, io.NewSectionReader(content, 0, size), size); err != nil {
		return "", fmt.Errorf("reading %s: %w", name, err)
	}
	digest := hex.EncodeToString(hash.Sum(nil))
	id := sha256.Sum256([]byte(digest + "\x00" + mediaType + "\x00" + name))
	file := File(hex.EncodeToString(id[:16]))
	for first, whole := true, false; !whole; first = false {
		err := db.Write(ctx, func(ctx context.Context) error {
			// A fresh row keeps the sweeper off the chunks, until something refers to it.
			_, err := db.Bun(ctx).ExecContext(ctx, `INSERT INTO lazr_files VALUES (?, ?, ?, ?, ?, ?)
				ON CONFLICT (id) DO UPDATE SET stored = excluded.stored`, file, digest, size, name, mediaType, time.Now())
			if err == nil && first {
				err = db.chargeFile(ctx, file, size)
			}
			if err != nil {
				return err
			}
			whole, err = db.putChunks(ctx, digest, io.NewSectionReader(content, 0, size))
			return err
		})
		if err != nil {
			db.dropUnfinished(ctx, digest, size)
			return "", fmt.Errorf("storing %s: %w", name, err)
		}
	}
	return file, nil
}

// dropUnfinished removes content that is stored only in part, to which nothing can refer.
// Another upload of it starts again by itself. If this fails, the sweeper gets to it later.
func (db *DB) dropUnfinished(ctx context.Context, digest string, size int64) {
	if db.Writing(ctx) {
		return
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 10*time.Second)
	defer cancel()
	_ = db.Write(ctx, func(ctx context.Context) error {
		var chunks int64
		if _, err := db.Lookup(ctx, "SELECT count(*) FROM lazr_chunks WHERE sha256 = ?", []any{digest}, &chunks); err != nil || chunks*chunkSize >= size {
			return err
		}
		_, err := db.Bun(ctx).ExecContext(ctx, "DELETE FROM lazr_files WHERE sha256 = ?0; DELETE FROM lazr_chunks WHERE sha256 = ?0", digest)
		return err
	})
}

// putChunks stores the next few chunks that the database lacks. Chunks are added in
// order and removed all at once, so it can carry on from another upload or a sweep.
func (db *DB) putChunks(ctx context.Context, digest string, content *io.SectionReader) (whole bool, err error) {
	var number int64
	_, err = db.Lookup(ctx, "SELECT coalesce(max(number) + 1, 0) FROM lazr_chunks WHERE sha256 = ?", []any{digest}, &number)
	if err != nil {
		return false, err
	}
	buffer := make([]byte, min(chunkSize, content.Size()))
	for end := number + chunksPerWrite; number < end && number*chunkSize < content.Size(); number++ {
		chunk := buffer[:min(chunkSize, content.Size()-number*chunkSize)]
		if n, err := content.ReadAt(chunk, number*chunkSize); n < len(chunk) {
			return false, err
		}
		// Bound, where bun would spell the bytes out in hex.
		const insert = "INSERT INTO lazr_chunks VALUES ($1, $2, $3) ON CONFLICT DO NOTHING"
		if _, err := db.transactionOf(ctx).Tx.Tx.ExecContext(ctx, insert, digest, number, chunk); err != nil {
			return false, err
		}
	}
	return number*chunkSize >= content.Size(), nil
}

// FileReader reads a stored file a chunk at a time. It holds no connection between
// reads, and needs no closing.
type FileReader struct {
	Name      string
	MediaType string
	SHA256    string // of the content, in hex
	Size      int64
	Stored    time.Time

	position *io.SectionReader
	fetch    func(number int64) ([]byte, error)

	lock   sync.Mutex
	number int64
	chunk  []byte // the last one read
}

// OpenFile opens a file, which can be read for as long as the context lasts.
func (db *DB) OpenFile(ctx context.Context, file File) (*FileReader, error) {
	r := &FileReader{}
	found, err := db.Lookup(ctx, "SELECT name, media_type, sha256, size, stored FROM lazr_files WHERE id = ?", []any{string(file)},
		&r.Name, &r.MediaType, &r.SHA256, &r.Size, &r.Stored)
	if err != nil || !found {
		return nil, fmt.Errorf("opening the file %s: %w", file, cmp.Or(err, sql.ErrNoRows))
	}
	r.position = io.NewSectionReader(r, 0, r.Size)
	r.fetch = func(number int64) (chunk []byte, err error) {
		if err = ctx.Err(); err != nil {
			return nil, err
		}
		_, err = db.Lookup(ctx, "SELECT data FROM lazr_chunks WHERE sha256 = ? AND number = ?", []any{r.SHA256, number}, &chunk)
		if err == nil && int64(len(chunk)) != min(chunkSize, r.Size-number*chunkSize) {
			err = errors.New("it is missing or damaged")
		}
		return chunk, err
	}
	return r, nil
}

// Read implements [io.Reader].
func (r *FileReader) Read(p []byte) (int, error) { return r.position.Read(p) }

// Seek implements [io.Seeker].
func (r *FileReader) Seek(offset int64, whence int) (int64, error) {
	return r.position.Seek(offset, whence)
}

// ReadAt implements [io.ReaderAt].
func (r *FileReader) ReadAt(p []byte, offset int64) (n int, err error) {
	r.lock.Lock()
	defer r.lock.Unlock()
	for n < len(p) {
		at := offset + int64(n)
		if at < 0 || at >= r.Size {
			return n, io.EOF
		}
		if number := at / chunkSize; r.chunk == nil || number != r.number {
			chunk, err := r.fetch(number)
			if err != nil {
				return n, fmt.Errorf("reading chunk %d of %s: %w", number, r.Name, err)
			}
			r.number, r.chunk = number, chunk
		}
		n += copy(p[n:], r.chunk[at%chunkSize:])
	}
	return n, nil
}
