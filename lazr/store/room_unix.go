//go:build linux || darwin

package store

import "syscall"

// roomAt returns the free bytes on a file's disk, if that can be told.
func roomAt(path string) (free int64, known bool) {
	var disk syscall.Statfs_t
	err := syscall.Statfs(path, &disk)
	return int64(disk.Bavail * uint64(disk.Bsize)), err == nil && disk.Blocks > 0
}
