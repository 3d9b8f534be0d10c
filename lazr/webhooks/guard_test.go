package webhooks

import (
	"net"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// These call the guard as a function. Nothing is dialled.
func TestTheGuardRefusesWhatIsNotPublic(t *testing.T) {
	for _, test := range []struct{ allowed, passed, refused string }{{
		passed: "1.2.3.4 9.255.255.255 100.128.0.1 172.32.0.1 223.255.255.254 ::ffff:1.2.3.4 2a00::1 2001:200::1 64:ff9b::1.2.3.4",
		refused: `0.0.0.0 0.1.2.3 10.0.0.1 100.64.0.1 127.0.0.1 127.255.0.1 169.254.0.1 172.16.0.1 172.31.255.255 192.0.0.8 192.0.2.1
			192.88.99.1 192.168.1.1 198.19.0.1 198.51.100.1 203.0.113.1 224.0.0.1 240.0.0.1 255.255.255.255
			:: ::1 fc00::1 fd00::1 fe80::1 fe80::1%eth0 fec0::1 ff02::1 100::1 2001:db8::1 2001:db8::1%eth0 3fff::1 5f00::1
			::ffff:127.0.0.1 ::ffff:10.0.0.1 ::10.0.0.1 ::ffff:0:10.0.0.1 64:ff9b::10.0.0.1 64:ff9b::127.0.0.1 64:ff9b:1::1.2.3.4
			2002:a00:1::1 2002:7f00:1:: 2001::1 not-an-address`,
	}, {
		allowed: "10.1.0.0/16 fd00::/8",
		passed:  "10.1.2.3 ::ffff:10.1.2.3 fd00::1 1.2.3.4",
		refused: "10.2.0.1 127.0.0.1 fc00::1 64:ff9b::10.1.2.3",
	}} {
		g := guard{networks(strings.Fields(test.allowed)...)}
		for host := range strings.FieldsSeq(test.passed) {
			require.NoError(t, g.control("tcp", net.JoinHostPort(host, "443"), nil), host)
		}
		for host := range strings.FieldsSeq(test.refused) {
			require.ErrorIs(t, g.control("tcp", net.JoinHostPort(host, "443"), nil), errNotPublic, host)
		}
	}
}

// A proxy from the environment is never used for loopback, so no receiver could show this.
func TestNoProxyIsUsed(t *testing.T) {
	require.Nil(t, newClient(guard{}).Transport.(*http.Transport).Proxy)
}
