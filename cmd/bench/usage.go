package main

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// peakMemory is the most that the process has had resident, which only Linux tells.
func (s *server) peakMemory() string {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", s.process.Process.Pid))
	match := regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)
	if match == nil {
		return "unknown"
	}
	kibibytes, _ := strconv.ParseFloat(string(match[1]), 64) // it is digits
	return fmt.Sprintf("%.0f MB", kibibytes*1024/1e6)
}

// processorTime is what the process and its database's server have used. It is zero except on Linux.
func (s *server) processorTime() time.Duration {
	_, total := usageOf(fmt.Sprintf("/proc/%d/stat", s.process.Process.Pid))
	if s.postmaster == "" {
		return total
	}
	all, _ := filepath.Glob("/proc/[0-9]*/stat") // the pattern is valid
	for _, file := range all {
		if parent, used := usageOf(file); parent == s.postmaster || file == "/proc/"+s.postmaster+"/stat" {
			total += used
		}
	}
	return total
}

// usageOf reads a process's parent, and its time with that of its children that have ended.
func usageOf(statFile string) (parent string, used time.Duration) {
	const tick = 10 * time.Millisecond
	stat, _ := os.ReadFile(statFile) // it may have ended
	fields := strings.Fields(string(stat[bytes.LastIndexByte(stat, ')')+1:]))
	if len(fields) < 15 {
		return "", 0
	}
	for _, field := range fields[11:15] {
		ticks, _ := strconv.Atoi(field) // it is digits
		used += time.Duration(ticks) * tick
	}
	return fields[1], used
}
