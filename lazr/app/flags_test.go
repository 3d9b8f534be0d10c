package app_test

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/gantry-ws/gantry/lazr/testenv"
)

func TestLimitFlags(t *testing.T) {
	p := newProgram(t, "NOTE_PAD_MAX_UPLOAD=2kB")
	p.run("user", "add", "writer")
	token, s := p.token("writer"), p.serve("--max-header", "1KiB", "--max-body", "100", "--max-depth", "2", "--max-items", "3", "--max-steps", "1", "--stall-timeout", "2s")
	for _, path := range []string{"/healthz", "/1.0/notes", "/nowhere"} {
		s.GET(path).WithHeader("Cookie", strings.Repeat("x", 1024)).Expect().Status(http.StatusRequestHeaderFieldsTooLarge).Body().Contains("limit of 1024 bytes")
		s.GET(path).WithQuery("q", strings.Repeat("x", 20_000)).Expect().Status(http.StatusRequestHeaderFieldsTooLarge).Header("X-Request-Id").NotEmpty()
	}
	s.GET("/healthz").WithHeader("Cookie", strings.Repeat("x", 800)).Expect().Status(http.StatusOK)
	s.POST("/echo").WithBytes(make([]byte, 2001)).Expect().Status(http.StatusRequestEntityTooLarge).Body().Contains("2000 bytes")
	for body, want := range map[string]string{strings.Repeat(" ", 101): "100 bytes", `[[[]]]`: "over 2 deep", `[1,2,3,4]`: "over 3 items", `{"steps":[1,2]}`: "1 to 1 steps"} {
		s.POST("/1.0/+atomic").WithHeader("Authorization", token).WithHeader("Content-Type", "application/json").WithBytes([]byte(body)).Expect().Body().Contains(want)
	}
	silent, err := net.Dial("tcp", strings.TrimPrefix(s.url, "http://"))
	require.NoError(t, err)
	defer silent.Close()
	fmt.Fprint(silent, "GET /healthz HTTP/1.1\r\nHost:")
	require.NoError(t, silent.SetDeadline(time.Now().Add(time.Minute)))
	_, err = io.ReadAll(silent)
	require.NoError(t, err)

	for flag, want := range map[string]string{
		"--max-body=lots": "write a size", "--max-upload=0": "write a size", "--max-depth=0": "more than 0", "--request-timeout=-1s": "more than 0", "--rate-limit=-1": "negative",
		"--log-level=loud": "none of debug", "--log-format=xml": "neither text nor json", "--tls-key=a": "go together", "--shutdown-timeout=-1s": "negative",
	} {
		require.Contains(t, p.try("", "serve", "--listen", "127.0.0.1:0", flag).stderr, want)
	}
}

func TestRateLimitFlag(t *testing.T) {
	p := newProgram(t)
	for limit, refuses := range map[string]bool{"1": true, "0": false} {
		s, statuses := p.serve("--rate-limit", limit), map[int]bool{}
		for range 100 {
			response, err := http.Get(s.url + "/1.0/notes")
			require.NoError(t, err)
			response.Body.Close()
			statuses[response.StatusCode] = true
		}
		require.Equal(t, refuses, statuses[http.StatusTooManyRequests])
		s.GET("/healthz").Expect().Status(http.StatusOK)
	}
}

// certify writes a new self-signed certificate, and returns a client that trusts only it.
func certify(t *testing.T, dir string) *http.Client {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	template := &x509.Certificate{NotAfter: time.Now().Add(time.Hour), IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	certificate, err := x509.CreateCertificate(rand.Reader, template, template, key.Public(), key)
	require.NoError(t, err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	require.NoError(t, err)
	public, trusted := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), x509.NewCertPool()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "cert.pem"), public, 0o600))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "key.pem"), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private}), 0o600))
	trusted.AppendCertsFromPEM(public)
	return &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: trusted}, ForceAttemptHTTP2: true}}
}

func TestTLSWithARenewedCertificate(t *testing.T) {
	p := newProgram(t)
	require.Contains(t, p.try("", "serve", "--listen", "127.0.0.1:0", "--tls-cert", "cert.pem", "--tls-key", "key.pem").stderr, "cert.pem: no such file")
	first := certify(t, p.dir)
	s := p.serve("--tls-cert", "cert.pem", "--tls-key", "key.pem")
	require.True(t, strings.HasPrefix(s.url, "https://"))
	s.GET("/1.0/").WithClient(first).Expect().JSON().Object().HasValue("notes_collection_link", s.url+"/1.0/notes")
	renewed := certify(t, p.dir)
	s.POST("/echo").WithClient(renewed).WithText("hello").Expect().Body().IsEqual("hello")
	require.NoError(t, os.Remove(filepath.Join(p.dir, "key.pem")))
	renewed.CloseIdleConnections()
	s.GET("/healthz").WithClient(renewed).Expect().Status(http.StatusOK)
	require.Contains(t, s.stop(), "the old certificate is still in use")
}

func TestVersionAndCompletion(t *testing.T) {
	p := newProgram(t)
	require.Equal(t, fmt.Sprintf("note-pad 1.2.3 (%s, %s/%s)\n", runtime.Version(), runtime.GOOS, runtime.GOARCH), p.run("version"))
	for words, want := range map[string]string{"rest": "restore\t", "wadl ": "1.0\n", "token create a --level ": "READ_PUBLIC\n", "serve --rate": "--rate-limit\t"} {
		require.Contains(t, p.try("", append([]string{"__complete"}, strings.Split(words, " ")...)...).stdout, want)
	}
	bash := exec.Command(testenv.NeedCommand(t, "bash"))
	bash.Stdin = strings.NewReader(p.run("completion", "bash") + "\ncomplete -p note-pad")
	require.NoError(t, bash.Run())
	require.NoDirExists(t, filepath.Join(p.dir, "data"))
}
