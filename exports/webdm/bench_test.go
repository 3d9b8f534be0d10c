package webdm_test

import (
	"crypto/rand"
	"fmt"
	"net/http"
	"os"
	"regexp"
	"runtime/debug"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/accounts"
)

// BenchmarkList lists 500 packages of two releases each, a tenth of them installed.
func BenchmarkList(b *testing.B) {
	d := kit.StartDevice(b, exports.App(), "")
	for i := range 1000 {
		name := fmt.Sprint("snap", i/2)
		if d.Publish(kit.Snap(name, fmt.Sprint(i%2)).With("meta/readme.md", kit.Prose(i, 10)).Click()); i%20 == 0 {
			change(b, d, http.MethodPut, name, nil)
		}
	}
	header := http.Header{"Authorization": {"Bearer " + d.Token("admin", accounts.TokenOptions{}).Bearer}}
	kit.Median(b, "500", header, func(int) string { return d.URL + packages })
}

// peakMB is the most memory that the process has held since the peak was last reset.
func peakMB(b *testing.B) float64 {
	status, err := os.ReadFile("/proc/self/status")
	require.NoError(b, err)
	kB, err := strconv.ParseFloat(string(regexp.MustCompile(`VmHWM:\s*(\d+)`).FindSubmatch(status)[1]), 64)
	require.NoError(b, err)
	return kB / 1000
}

// BenchmarkInstall installs a snap of 100 MB, and reports the rise in resident memory.
func BenchmarkInstall(b *testing.B) {
	for _, format := range []string{"click", "xz"} {
		b.Run(format, func(b *testing.B) {
			d, payload := kit.StartDevice(b, exports.App(), ""), make([]byte, 115e6)
			_, _ = rand.Read(payload)
			for i := range payload {
				payload[i] &= 0x7f // so that it is compressed, to 100 MB, and not just stored
			}
			if files := kit.Snap("big", "1").With("payload", string(payload)); format == "click" {
				d.Publish(files.Click())
			} else {
				d.Publish(files.Squashfs(b, format))
			}
			var most float64
			for b.Loop() {
				debug.FreeOSMemory()
				require.NoError(b, os.WriteFile("/proc/self/clear_refs", []byte("5"), 0))
				before := peakMB(b)
				size := change(b, d, http.MethodPut, "big", nil).HasValue("status", "installed").Value("download_size").Number().Raw()
				most = max(most, peakMB(b)-before)
				change(b, d, http.MethodDelete, "big", nil)
				b.ReportMetric(size/1e6, "snap-MB")
			}
			b.ReportMetric(most, "extra-MB")
		})
	}
}

// BenchmarkRefusal uploads a snap whose paths imply more folders than are allowed.
func BenchmarkRefusal(b *testing.B) {
	d, files := kit.StartDevice(b, exports.App(), ""), kit.Snap("deep", "1")
	for i := range 5000 {
		files[fmt.Sprint(i, strings.Repeat("/a", 30))] = ""
	}
	for snap := files.Click(); b.Loop(); {
		kit.Upload(d.Admin, "packages", snap).Status(http.StatusBadRequest)
	}
}
