package main

import (
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
)

// cluster is two servers on PostgreSQL, or one on SQLite, which come and go. It sends each request to the next.
type cluster struct {
	site    site
	flags   []string
	admin   string // the bearer token of root, an administrator
	servers []*process
	hosts   []atomic.Value
	turn    atomic.Int64
}

func startCluster(t *testing.T, source string, flags ...string) *cluster {
	s, size := siteOn(t, source), 1
	if strings.HasPrefix(source, "postgres") {
		size = 2
	}
	s.run(0, "user add root --admin")
	b := &cluster{site: s, flags: flags, admin: s.bearer("root"), servers: make([]*process, size), hosts: make([]atomic.Value, size)}
	for i := range size {
		b.start(i)
	}
	return b
}

func (b *cluster) start(i int) {
	b.servers[i] = b.site.start("Serving", b.flags...)
	b.hosts[i].Store(strings.TrimPrefix(b.servers[i].url, "http://"))
}

const balancedRoot = "http://catalog.test/1.0/"

func (b *cluster) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.URL.Host, r.Close = b.hosts[int(b.turn.Add(1))%len(b.hosts)].Load().(string), true
	return new(http.Transport).RoundTrip(r)
}

// send has a status of 0 if there was no whole answer.
func (b *cluster) send(bearer, method, address, body string) (status int, answer []byte) {
	request, _ := http.NewRequest(method, address, strings.NewReader(body))
	request.Header = http.Header{"Authorization": {bearer}, "Content-Type": {"application/json"}}
	response, err := b.RoundTrip(request)
	if err != nil {
		return 0, nil
	}
	defer response.Body.Close()
	if answer, err = io.ReadAll(response.Body); err != nil {
		return 0, nil
	}
	return response.StatusCode, answer
}
