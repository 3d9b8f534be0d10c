//go:build !linux

package store

import "os"

const readsLogIndex = false

func isRemoved(*os.File) bool { return false }
