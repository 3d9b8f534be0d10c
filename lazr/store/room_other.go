//go:build !linux && !darwin

package store

func roomAt(string) (free int64, known bool) { return 0, false }
