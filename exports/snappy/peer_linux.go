package snappy

import (
	"net"
	"syscall"
)

// peerUID returns the user at the other end of a unix socket.
func peerUID(connection net.Conn) (uid int, known bool) {
	raw, err := connection.(*net.UnixConn).SyscallConn()
	if err != nil {
		return 0, false
	}
	err = raw.Control(func(fd uintptr) {
		if peer, err := syscall.GetsockoptUcred(int(fd), syscall.SOL_SOCKET, syscall.SO_PEERCRED); err == nil {
			uid, known = int(peer.Uid), true
		}
	})
	return uid, known && err == nil
}
