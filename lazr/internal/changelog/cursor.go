package changelog

import (
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"

	"github.com/gantry-ws/gantry/lazr/store"
)

// Mark is a place in the log. It has the time of the change there, which tells it from the same
// position in a database that has been put back to an earlier state.
type Mark struct {
	Position int64
	micros   int64
}

// Mark returns the place just after the change.
func (c *Change) Mark() Mark { return Mark{c.Position, c.Date.UnixMicro()} }

// ErrNotCursor says that some text was never a cursor.
var ErrNotCursor = errors.New("this is not a cursor")

// loadSeal makes the key if there is none, as after a restore.
func loadSeal(ctx context.Context, db *store.DB) (cipher.Block, error) {
	var secret []byte
	read := func(ctx context.Context) (bool, error) {
		return db.Lookup(ctx, "SELECT secret FROM lazr_change_key", nil, &secret)
	}
	found, err := read(ctx)
	if err == nil && !found {
		err = db.Write(ctx, func(ctx context.Context) error {
			if _, err := db.Lookup(ctx, "INSERT INTO lazr_change_key (id, secret) VALUES (1, ?) ON CONFLICT DO NOTHING", []any{rand.Text()}); err != nil {
				return err
			}
			_, err := read(ctx)
			return err
		})
	}
	if err != nil {
		return nil, err
	}
	key := sha256.Sum256(secret)
	return aes.NewCipher(key[:])
}

// Cursor spells a mark for clients. It is one encrypted block, so it does not tell how many changes
// they have not been told of.
func (l *Log) Cursor(m Mark) string {
	block := binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(make([]byte, 0, aes.BlockSize), uint64(m.Position)), uint64(m.micros))
	l.seal.Encrypt(block, block)
	return hex.EncodeToString(block)
}

// Resume returns a cursor's mark, or [ErrNotCursor], or [ErrLost].
func (l *Log) Resume(ctx context.Context, cursor string) (Mark, error) {
	block, err := hex.DecodeString(cursor)
	if err != nil || len(block) != aes.BlockSize {
		return Mark{}, ErrNotCursor
	}
	l.seal.Decrypt(block, block)
	m := Mark{int64(binary.BigEndian.Uint64(block)), int64(binary.BigEndian.Uint64(block[8:]))}
	found, err := l.db.Lookup(ctx, "SELECT 1 FROM lazr_changes WHERE position = ? AND micros = ?", []any{m.Position, m.micros}, new(int))
	if err == nil && !found {
		err = ErrLost
	}
	return m, err
}
