package webhooks

import (
	"errors"
	"net/netip"
	"slices"
	"syscall"
)

var errNotPublic = errors.New("the address is not public")

// guard keeps webhooks out of the server's own networks, but for those that its operator allows.
type guard struct{ allowed []netip.Prefix }

// control is a [net.Dialer]'s. It sees each address just before it is dialled, so a name gains
// nothing by resolving differently from one moment to the next.
func (g guard) control(_, address string, _ syscall.RawConn) error {
	if to, err := netip.ParseAddrPort(address); err != nil || !g.permits(to.Addr()) {
		return errNotPublic
	}
	return nil
}

func (g guard) permits(addr netip.Addr) bool {
	addr = addr.WithZone("").Unmap()
	return within(g.allowed, addr) || isPublic(addr)
}

var (
	nat64      = netip.MustParsePrefix("64:ff9b::/96")
	globalIPv6 = netip.MustParsePrefix("2000::/3")
	// special has what IANA sets aside of IPv4, and of IPv6's global range.
	special = networks(
		"0.0.0.0/8", "127.0.0.0/8", // this machine
		"10.0.0.0/8", "172.16.0.0/12", "192.168.0.0/16", "100.64.0.0/10", // private and shared
		"169.254.0.0/16",            // link-local
		"168.63.129.16/32",          // which Azure uses as if it were
		"192.0.0.0/24", "2001::/23", // protocols, such as Teredo
		"192.88.99.0/24", "2002::/16", // 6to4
		"192.0.2.0/24", "198.51.100.0/24", "203.0.113.0/24", "2001:db8::/32", "3fff::/20", // documentation
		"198.18.0.0/15", // benchmarks
		"224.0.0.0/3",   // multicast, reserved and broadcast
	)
)

// isPublic judges a NAT64 address by the one that it stands for, since a server with only IPv6
// reaches every IPv4 receiver so.
func isPublic(addr netip.Addr) bool {
	if nat64.Contains(addr) {
		addr, _ = netip.AddrFromSlice(addr.AsSlice()[12:]) // which is four bytes
	}
	return (addr.Is4() || globalIPv6.Contains(addr)) && !within(special, addr)
}

func within(networks []netip.Prefix, addr netip.Addr) bool {
	return slices.ContainsFunc(networks, func(network netip.Prefix) bool { return network.Contains(addr) })
}

func networks(texts ...string) (all []netip.Prefix) {
	for _, text := range texts {
		all = append(all, netip.MustParsePrefix(text))
	}
	return all
}
