package wire_test

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/internal/wire"
)

func TestGatheredPartArrivesWholeOnceItIsFlushed(t *testing.T) {
	partOf := func(size int) []byte { return bytes.Repeat([]byte("0123456"), size)[:size] }
	read := make(chan struct{})
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		size, _ := strconv.Atoi(r.URL.Query().Get("size"))
		if r.URL.Query().Has("sized") {
			w.Header().Set("Content-Length", strconv.Itoa(3*size))
		}
		for part := range 3 {
			_, err := wire.Gather(r.Context(), w, partOf(size))
			if assert.NoError(t, err); part == 0 {
				w.(http.Flusher).Flush()
				<-read
			}
		}
	}))
	server.Listener = wire.Gathering(server.Listener, server.Config)
	server.Start()
	defer server.Close()
	for _, size := range []int{1, 2048, 3990, 4096, 4097, 5000, 8100, 8192, 8193, 70_000} {
		for _, sized := range []string{"", "&sized"} {
			response, err := server.Client().Get(server.URL + "?size=" + strconv.Itoa(size) + sized)
			require.NoError(t, err)
			first := make([]byte, size)
			_, err = io.ReadFull(response.Body, first)
			read <- struct{}{}
			require.NoError(t, err)
			rest, err := io.ReadAll(response.Body)
			response.Body.Close()
			require.NoError(t, err)
			require.Equal(t, bytes.Repeat(partOf(size), 3), append(first, rest...))
		}
	}
}
