package snappy_test

import (
	"bufio"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestAFullSocketSaysToComeBack(t *testing.T) {
	d := start(t)
	var holders []net.Conn
	for range 8 {
		holder, err := net.Dial("unix", filepath.Join(d.Root, "run/snapd.socket"))
		require.NoError(t, err)
		defer holder.Close()
		_, err = io.WriteString(holder, "POST /1.0/packages/a.b HTTP/1.1\r\nHost: x\r\nContent-Length: 2\r\nExpect: 100-continue\r\n\r\n")
		require.NoError(t, err)
		line, err := bufio.NewReader(holder).ReadString('\n') // it has its turn once its body is asked for
		require.NoError(t, err)
		require.Contains(t, line, "100 Continue")
		holders = append(holders, holder)
	}
	refusal := d.Socket.GET("/1.0/packages").Expect().Status(http.StatusServiceUnavailable)
	refusal.Header("Retry-After").NotEmpty()
	refusal.JSON().Object().HasValue("type", "error").Path("$.result.str").String().Contains("limit of 8")
	d.Result("/1.0")
	require.NoError(t, holders[0].Close())
	d.Result("/1.0/packages")
}
