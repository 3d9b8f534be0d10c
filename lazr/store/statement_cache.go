package store

import (
	"context"
	"database/sql"
	"sync"

	lru "github.com/hashicorp/golang-lru/v2"
)

const (
	maxStatements = 512
	// maxCachedArgs keeps out the statements whose text varies with a list's length.
	maxCachedArgs = 24
)

// statementCache keeps the prepared statements that were used last.
type statementCache struct {
	byText *lru.Cache[string, *statement]
}

// statement can be evicted just as a query is about to start on it. Rows that are
// already open need no care: database/sql keeps their statement until they close.
type statement struct {
	lock     sync.RWMutex
	prepared *sql.Stmt // nil once closed
}

func newStatementCache() *statementCache {
	// Closing waits for queries that are starting, which the evicting one must not.
	byText, _ := lru.NewWithEvict(maxStatements, func(_ string, s *statement) { go s.close() }) // fails only for a size below 1
	return &statementCache{byText}
}

func (s *statement) close() {
	s.lock.Lock()
	prepared := s.prepared
	s.prepared = nil
	s.lock.Unlock()
	prepared.Close()
}

func (c *statementCache) query(ctx context.Context, pool *sql.DB, query string, args []any) (*sql.Rows, error) {
	if len(args) > maxCachedArgs {
		return pool.QueryContext(ctx, query, args...)
	}
	s, err := c.find(ctx, pool, query)
	if err != nil {
		return nil, err
	}
	s.lock.RLock()
	defer s.lock.RUnlock()
	if s.prepared == nil {
		return pool.QueryContext(ctx, query, args...)
	}
	return s.prepared.QueryContext(ctx, args...)
}

func (c *statementCache) find(ctx context.Context, pool *sql.DB, query string) (*statement, error) {
	if kept, found := c.byText.Get(query); found {
		return kept, nil
	}
	prepared, err := pool.PrepareContext(ctx, query)
	if err != nil {
		return nil, err
	}
	fresh := &statement{prepared: prepared}
	if first, found, _ := c.byText.PeekOrAdd(query, fresh); found {
		fresh.close()
		return first, nil
	}
	return fresh, nil
}
