package main

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"database/sql"
	"encoding/base32"
	"errors"
	"net/http"
	"runtime"
	"strings"
	"time"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"github.com/uptrace/bun"
	"github.com/uptrace/bun/dialect/pgdialect"
	"github.com/uptrace/bun/dialect/sqlitedialect"
	"github.com/uptrace/bun/schema"
)

const humaRole = "Huma"

// handlers serve charms by hand. They have Gantry's drivers, pools and durability.
type handlers struct{ readers, writer *bun.DB }

func newHuma(source string) (http.Handler, error) {
	var failure error
	open := func(driver, source string, dialect schema.Dialect, connections int) *bun.DB {
		pool, err := sql.Open(driver, source)
		if failure = errors.Join(failure, err); err != nil {
			return nil
		}
		pool.SetMaxOpenConns(connections)
		pool.SetMaxIdleConns(connections)
		return bun.NewDB(pool, dialect)
	}
	var h handlers
	if strings.HasPrefix(source, "postgres:") {
		// bun's text holds its values, so preparing it would only cost a round trip.
		h.readers = open("pgx", source+"&default_query_exec_mode=simple_protocol", pgdialect.New(), 16)
		h.writer = h.readers
	} else {
		source = "file:" + source + "?_pragma=busy_timeout(120000)"
		h.readers = open("sqlite", source, sqlitedialect.New(), max(6, 3*runtime.GOMAXPROCS(0)))
		h.writer = open("sqlite", source+"&_txlock=immediate&_pragma=foreign_keys(1)&_pragma=synchronous(FULL)", sqlitedialect.New(), 1)
	}
	mux := http.NewServeMux()
	config := huma.DefaultConfig("Charms", "1.0")
	config.CreateHooks = nil // they add $schema to every body
	api := humago.New(mux, config)
	api.UseMiddleware(func(ctx huma.Context, next func(huma.Context)) {
		who, err := h.authenticate(ctx.Context(), ctx.Header("Authorization"))
		if err != nil {
			_ = huma.WriteErr(api, ctx, http.StatusUnauthorized, "Invalid token.") // the client may have gone
			return
		}
		who.root = "http://" + ctx.Host() + "/1.0/"
		next(huma.WithValue(ctx, callerKey{}, who))
	})
	const entry = "/1.0/{owner}/+charm/{series}/{name}"
	huma.Get(api, entry, h.get)
	huma.Get(api, firstPage, h.list)
	huma.Register(api, huma.Operation{OperationID: "patch", Method: http.MethodPatch, Path: entry, DefaultStatus: 209}, h.patch)
	return mux, failure
}

type callerKey struct{}

type caller struct {
	ID            int64
	Name          string
	Admin         bool
	Level, Scopes string
	Expires       *time.Time

	root string
}

func callerOf(ctx context.Context) *caller { return ctx.Value(callerKey{}).(*caller) }

// authenticate makes Gantry's checks: of the token's HMAC, then that it still stands.
func (h handlers) authenticate(ctx context.Context, header string) (*caller, error) {
	const keyLength = 20
	bearer := strings.TrimPrefix(header, "Bearer ")
	key := bearer[:min(keyLength, len(bearer))]
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte("bearer\x00" + key))
	if !hmac.Equal([]byte(bearer), []byte(key+base32.StdEncoding.EncodeToString(mac.Sum(nil)[:30]))) {
		return nil, errors.New("the token is forged")
	}
	who := new(caller)
	err := h.readers.NewRaw("SELECT id, name, admin, level, scopes, expires FROM lazr_tokens JOIN lazr_accounts ON id = account_id WHERE key = ?", key).Scan(ctx, who)
	if err == nil && (who.Scopes != "" || who.Expires != nil && who.Expires.Before(time.Now())) {
		err = errors.New("the token is confined, or has expired")
	}
	return who, err
}
