//go:build !linux

package snappy

import "net"

// peerUID knows nobody, where there are no devices.
func peerUID(net.Conn) (uid int, known bool) { return 0, false }
