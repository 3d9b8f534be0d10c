package app

import "net/http"

// ServeHTTP serves the service through the middleware.
func (i *Instance) ServeHTTP(w http.ResponseWriter, r *http.Request) { i.outermost.ServeHTTP(w, r) }

// Use puts middleware around the service and all its mounts; the first that is added is
// the outermost. It meets a request before the service does, so it has no caller, request id
// or [lazr.Service.Context], and what it answers itself is not logged, counted or limited. A
// [http.ResponseWriter] of its own needs an Unwrap method, as [http.ResponseController]
// says, or slow clients are not cut off. Use must not be called while serving.
func (i *Instance) Use(middleware func(next http.Handler) http.Handler) {
	next := &slot{i.innermost.Handler}
	i.innermost.Handler, i.innermost = middleware(next), next
}

// slot holds the service, until later middleware takes its place.
type slot struct{ http.Handler }
