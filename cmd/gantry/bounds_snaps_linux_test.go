package main

import (
	"archive/tar"
	"bytes"
	"cmp"
	"compress/gzip"
	"compress/zlib"
	"context"
	"encoding/binary"
	"encoding/json"
	"fmt"
	"hash/crc32"
	"io"
	"maps"
	"mime/multipart"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/ulikunitz/xz"

	"github.com/gantry-ws/gantry/lazr/store/storetest"
)

// Writing to a buffer cannot fail, so nothing below that packs checks for it.

const snapManifest = "name: probe\nversion: 1\n"

func clickOf(members ...string) []byte {
	packed := []byte("!<arch>\n")
	for members = append([]string{"debian-binary", "2.0\n"}, members...); len(members) > 0; members = members[2:] {
		packed = fmt.Appendf(packed, "%-48s%-10d`\n%s%s", members[0], len(members[1]), members[1], "\n"[:len(members[1])%2])
	}
	return packed
}

// snapTar writes a manifest, and then what more adds.
func snapTar(to io.WriteCloser, manifest string, more func(*tar.Writer)) {
	files := tar.NewWriter(to)
	_ = files.WriteHeader(&tar.Header{Name: "meta/snap.yaml", Size: int64(len(manifest))})
	_, _ = io.WriteString(files, manifest)
	if more != nil {
		more(files)
	}
	_, _ = files.Close(), to.Close()
}

func gzipClick(manifest string, more func(*tar.Writer)) []byte {
	var data bytes.Buffer
	zipped, _ := gzip.NewWriterLevel(&data, gzip.BestSpeed)
	snapTar(zipped, manifest, more)
	return clickOf("data.tar.gz", data.String())
}

func emptyFiles(count int, format string) func(*tar.Writer) {
	return func(files *tar.Writer) {
		for i := range count {
			_ = files.WriteHeader(&tar.Header{Name: fmt.Sprintf(format, i)})
		}
	}
}

// xzClick asks for a dictionary of 2^power bytes, and fills some of it.
func xzClick(power, filled int) []byte {
	var data bytes.Buffer
	packed, _ := xz.WriterConfig{DictCap: 4096}.NewWriter(&data)
	snapTar(packed, snapManifest, func(files *tar.Writer) {
		_ = files.WriteHeader(&tar.Header{Name: "zeros", Size: int64(filled)})
		_, _ = files.Write(make([]byte, filled))
	})
	header := data.Bytes()[12:24] // of the first block
	header[4] = byte(2 * (power - 12))
	binary.LittleEndian.PutUint32(header[8:], crc32.ChecksumIEEE(header[:8]))
	return clickOf("data.tar.xz", data.String())
}

func littleEndian(values ...any) (packed []byte) {
	for _, value := range values {
		packed, _ = binary.Append(packed, binary.LittleEndian, value)
	}
	return packed
}

// squashfsOf is a gzip image of one block, which is meta/snap.yaml unless meta is the root
// itself. Its inodes come after some empty tables.
func squashfsOf(block []byte, isLoop bool, emptyTables int) []byte {
	table := func(content []byte) []byte { return littleEndian(uint16(len(content)|1<<15), content) }
	const start, blockSize = 96, 1 << 20
	folder := func(size, offset int) []byte {
		return littleEndian(uint16(1), [14]byte{}, uint32(0), uint32(2), uint16(size+3), uint16(offset), uint32(0))
	}
	listing := func(name string, inode int) []byte {
		return littleEndian([3]uint32{}, uint16(inode), [2]uint16{}, uint16(len(name)-1), []byte(name))
	}
	top, meta := listing("meta", map[bool]int{false: 32}[isLoop]), listing("snap.yaml", 64)
	inodes := table(slices.Concat(folder(len(top), 0), folder(len(meta), len(top)),
		littleEndian(uint16(2), [14]byte{}, uint32(start), ^uint32(0), uint32(0), uint32(blockSize), uint32(len(block)))))
	inodes = append(bytes.Repeat(table(nil), emptyTables), inodes...)
	body := slices.Concat(block, inodes, table(slices.Concat(top, meta)))
	return littleEndian([]byte("hsqs"), [4]uint32{3, 0, blockSize}, [6]uint16{1, 20, 0, 1, 4}, [8]uint64{
		1: uint64(start + len(body)), 4: uint64(start + len(block)), 5: uint64(start + len(block) + len(inodes)),
	}, body)
}

func deflatedZeros(mebibytes int) []byte {
	var packed bytes.Buffer
	zipped, zeros := zlib.NewWriter(&packed), make([]byte, 1<<20)
	_, _ = zipped.Write(zeros)
	_ = zipped.Flush()
	first := packed.Len()
	_, _ = zipped.Write(zeros)
	_ = zipped.Flush()
	return append(packed.Bytes(), bytes.Repeat(packed.Bytes()[first:], mebibytes-2)...)
}

func numbered(count int, format string) string {
	var text strings.Builder
	for i := range count {
		fmt.Fprintf(&text, format, i, i+1)
	}
	return text.String()
}

// snapsOverABound are by what their refusals say.
func snapsOverABound() map[string][]byte {
	return map[string][]byte{
		"xz dictionary is over the limit of 64 MiB": xzClick(31, 0),
		"a block inflates past the block size":      squashfsOf(deflatedZeros(900), false, 0),
		"of at most 1024 bytes":                     squashfsOf(nil, true, 0),
		"tables are over the limit of 32 MiB":       squashfsOf(nil, false, 5000),
		"over the limit of 100000 files":            gzipClick(snapManifest, emptyFiles(5000, "%d"+strings.Repeat("/a", 30))),
		"together over the limit of 16 MiB":         gzipClick(snapManifest, emptyFiles(100, "%d"+strings.Repeat("/a", 500))),
		"tar headers and padding are over the limit": gzipClick(snapManifest, func(files *tar.Writer) {
			for range 20 {
				_ = files.WriteHeader(&tar.Header{Typeflag: tar.TypeXGlobalHeader, PAXRecords: map[string]string{"comment": strings.Repeat("x", 1e6)}})
			}
		}),
		"over the limit of 512 KiB":         gzipClick(snapManifest+"a: &a "+strings.Repeat("x", 100_000)+"\nb: ["+strings.Repeat("*a,", 50)+"]", nil),
		"its environment is over the limit": gzipClick(snapManifest+"apps: {s: {command: s, daemon: simple}}\nenvironment:\n"+numbered(40, " V%[2]d: $V%[1]d$V%[1]d\n"), nil),
		"environments are together over the limit": gzipClick(snapManifest+"environment: {A: "+strings.Repeat("x", 400_000)+"}\napps:\n"+
			numbered(100, " s%[1]d: {command: s%[2]d, daemon: simple}\n"), nil),
	}
}

// snapServer is a capped server with a device, and its administrator's token.
type snapServer struct {
	*process
	t            *testing.T
	bearer, root string
	socket       *http.Client
}

func startSnapServer(t *testing.T, s site) snapServer {
	root, err := os.MkdirTemp("", "device") // a test's own folder is too long for a socket
	require.NoError(t, err)
	t.Cleanup(func() { require.NoError(t, os.RemoveAll(root)) })
	flags := []string{"--device-root", root}
	if os.Geteuid() == 0 {
		flags = append(flags, "--device-user", "root")
	}
	socket := &http.Client{Transport: &http.Transport{DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", filepath.Join(root, "run/snapd.socket"))
	}}}
	return snapServer{s.start("Serving", flags...), t, s.bearer("ops"), root, socket}
}

// send returns the start of the answer. A path that starts with "socket" goes there. It is safe
// in any goroutine.
func (s snapServer) send(method, path, mediaType string, body []byte) (status int, answer string) {
	client, address := http.DefaultClient, s.url+path
	if strings.HasPrefix(path, "socket") {
		client, address = s.socket, "http://"+path
	}
	request, _ := http.NewRequest(method, address, bytes.NewReader(body))
	request.Header = http.Header{
		"Authorization": {s.bearer}, "X-Auth-Token": {strings.TrimPrefix(s.bearer, "Bearer ")}, "Content-Type": {mediaType}, "X-Allow-Unsigned": {""}, "Accept-Encoding": {"identity"},
	}
	response, err := client.Do(request)
	if !assert.NoError(s.t, err) {
		return 0, ""
	}
	defer response.Body.Close()
	start, _ := io.ReadAll(io.LimitReader(response.Body, 4096))
	_, err = io.Copy(io.Discard, response.Body)
	assert.NoError(s.t, err)
	if response.StatusCode == http.StatusServiceUnavailable {
		assert.NotEmpty(s.t, response.Header.Get("Retry-After"))
	}
	return response.StatusCode, string(start)
}

func (s snapServer) upload(path string, archive []byte) (int, string) {
	var body bytes.Buffer
	form := multipart.NewWriter(&body)
	file, _ := form.CreateFormFile("archive", "archive")
	_, _ = file.Write(archive)
	_ = form.Close()
	return s.send(http.MethodPost, cmp.Or(path, "/1.0/packages?ws.op=upload&is_public=true"), form.FormDataContentType(), body.Bytes())
}

// sideload returns the operation once it has ended.
func (s snapServer) sideload(snap []byte) (operation string) {
	status, answer := s.send(http.MethodPost, "socket/1.0/packages", "", snap)
	var accepted struct{ Result struct{ Resource string } }
	if assert.Equal(s.t, http.StatusAccepted, status, answer) && assert.NoError(s.t, json.Unmarshal([]byte(answer), &accepted)) {
		assert.Eventually(s.t, func() bool {
			status, operation = s.send(http.MethodGet, "socket"+accepted.Result.Resource, "", nil)
			return status == http.StatusOK && !strings.Contains(operation, `"running"`)
		}, 5*time.Minute, 20*time.Millisecond)
	}
	return operation
}

// crowd sends some requests at once. Each has a status or is told to come back, and one has the status.
func (s snapServer) crowd(count, want int, send func() (int, string)) {
	var group sync.WaitGroup
	statuses := make([]int, count)
	for i := range statuses {
		group.Go(func() { statuses[i], _ = send() })
	}
	group.Wait()
	require.Subset(s.t, []int{want, http.StatusServiceUnavailable}, statuses)
	require.Contains(s.t, statuses, want)
}

func muranoZip(name, more string) []byte {
	return zipped("manifest.yaml", "Type: Application\nFullName: "+name+"\n"+more)
}

func TestSnapsAndPackagesAreBounded(t *testing.T) {
	base := cappedSite(t, storetest.SQLite(t))
	base.run(0, "user add ops --admin")
	each := func(name string, test func(*testing.T, snapServer)) {
		t.Run(name, func(t *testing.T) {
			s := base
			s.t = t
			test(t, startSnapServer(t, s))
		})
	}

	each("what is over a bound is refused by name", func(t *testing.T, s snapServer) {
		snaps := snapsOverABound()
		for _, bound := range slices.Sorted(maps.Keys(snaps)) {
			status, answer := s.upload("", snaps[bound])
			assert.Equal(t, http.StatusBadRequest, status, bound)
			assert.Contains(t, answer, bound)
			assert.Contains(t, s.sideload(snaps[bound]), bound)
		}
		require.Contains(t, s.sideload(clickOf("data.tar.gz", "", "_gpgorigin", strings.Repeat("x", 1<<20))), "signature is over the limit of 64 KiB")
		status, answer := s.upload("/v1/catalog/packages", muranoZip("a.B", "a: &a "+strings.Repeat("x", 1000)+"\nSupplier: {b: ["+strings.Repeat("*a,", 1000)+"]}"))
		require.Equal(t, http.StatusBadRequest, status)
		require.Contains(t, answer, "Supplier: it is over the limit of 64 KiB")
		for bound, config := range map[string]string{"10000 keys and values": "[" + strings.Repeat("0,", 400_000) + "0]", "100 deep": strings.Repeat(`{"a":`, 9000) + "0" + strings.Repeat("}", 9000)} {
			status, answer := s.send(http.MethodPost, "socket/1.0/packages/a.ops", "", []byte(`{"action": "install", "config": {"a": `+config+`}}`))
			require.Equal(t, http.StatusBadRequest, status)
			require.Contains(t, answer, bound)
		}
		s.requirePeak(t, peakOfOne)
	})

	each("the costliest that are allowed, alone and in crowds", func(t *testing.T, s snapServer) {
		dictionary := xzClick(26, 1<<20)
		status, answer := s.upload("", dictionary)
		require.Equal(t, http.StatusCreated, status, answer)
		s.requirePeak(t, peakOfOne)
		var sideloads sync.WaitGroup
		for range 8 {
			sideloads.Go(func() { assert.Contains(t, s.sideload(dictionary), `"succeeded"`) })
		}
		s.crowd(24, http.StatusCreated, func() (int, string) { return s.upload("", dictionary) })
		sideloads.Wait()
		steps := []byte("[" + strings.Repeat("{},", 340_000) + "{}]")
		s.crowd(24, http.StatusBadRequest, func() (int, string) {
			return s.send(http.MethodPatch, "/v1/catalog/packages/a.B", "application/murano-packages-json-patch", steps)
		})
		s.requirePeak(t, peakOfMany)
	})

	each("lists of large packages", func(t *testing.T, s snapServer) {
		long := strings.Repeat("<", 80_000) // six times that as JSON
		for i := range 100 {
			status, answer := s.upload("", gzipClick(fmt.Sprintf("name: snap%d\nversion: 1\ndescription: %s", i, long), nil))
			require.Equal(t, http.StatusCreated, status, answer)
			status, answer = s.upload("/v1/catalog/packages", muranoZip(fmt.Sprint("a.B", i), "Description: "+long))
			require.Equal(t, http.StatusOK, status, answer)
		}
		for _, path := range []string{"/v1/catalog/packages?limit=100", "/api/v2/packages/", "socket/1.0/packages"} {
			s.crowd(12, http.StatusOK, func() (int, string) { return s.send(http.MethodGet, path, "", nil) })
		}
		s.requirePeak(t, peakOfMany)
	})

	each("a failure to spool is the server's", func(t *testing.T, s snapServer) {
		require.NoError(t, os.RemoveAll(filepath.Join(s.root, "var")))
		status, _ := s.send(http.MethodPost, "socket/1.0/packages", "", gzipClick(snapManifest, nil))
		require.Equal(t, http.StatusInternalServerError, status)
	})
}
