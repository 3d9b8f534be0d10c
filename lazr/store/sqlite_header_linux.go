package store

import (
	"os"
	"syscall"
)

// readsLogIndex is set where a read of a file sees at once what another process has written to its mapping.
const readsLogIndex = true

func isRemoved(file *os.File) bool {
	info, err := file.Stat()
	return err == nil && info.Sys().(*syscall.Stat_t).Nlink == 0
}
