package protocol_test

import (
	"bytes"
	"math/rand/v2"
	"net/http"
	"testing"

	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
)

func TestHostedFile(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		const cover = kit.Emma + "/cover"
		content := make([]byte, 3<<20)
		_, _ = rand.NewChaCha8([32]byte{}).Read(content)
		l.Status(l.Nobody, cover, http.StatusNotFound)
		l.Owner.PUT(cover).WithHeader("Content-Type", "image/png").WithHeader("Content-Disposition", "attachment; filename=\"../a \xe9.png\"").
			WithBytes(content).Expect().Status(http.StatusOK)

		file := l.Status(l.Nobody, cover, http.StatusOK).HasContentType("image/png")
		named := file.Header("Content-Location").IsEqual(l.URL + cover + "/a%20%C3%A9.png").Raw()
		if !bytes.Equal([]byte(l.Status(l.Nobody, named, http.StatusOK).Body().Raw()), content) {
			l.T.Error("the file came back changed")
		}
		l.Nobody.GET(cover).WithHeader("Range", "bytes=1048570-1048589").Expect().Status(http.StatusPartialContent).Body().IsEqual(string(content[1048570:1048590]))
		l.Nobody.GET(cover).WithHeader("If-None-Match", file.Header("ETag").Raw()).Expect().Status(http.StatusNotModified)

		kit.Refused(l.Owner.PUT(cover).WithText("bad").Expect(), http.StatusBadRequest, "cover: Not a picture.")
		l.Owner.PUT(cover).WithHeader("If-Match", `"other"`).WithText("new").Expect().Status(http.StatusPreconditionFailed)
		l.Owner.PUT(cover).WithHeader("If-None-Match", "*").WithText("new").Expect().Status(http.StatusPreconditionFailed)
		l.Nobody.HEAD(cover).Expect().Header("Content-Length").IsEqual("3145728")
		l.Owner.DELETE(cover).Expect().Status(http.StatusOK)
		l.Status(l.Nobody, cover, http.StatusNotFound)
		l.Owner.PUT(cover).WithHeader("If-Match", "*").WithText("new").Expect().Status(http.StatusPreconditionFailed)
		l.Owner.PUT(kit.Emma + "/scan").WithText("x").Expect().Status(http.StatusMethodNotAllowed)
	})
}

func TestUploadedFilesAreInert(t *testing.T) {
	kit.EachLibrary(t, func(_ *testing.T, l kit.Library) {
		for sent, served := range map[string]string{
			"text/html": "text/html", "image/svg+xml": "image/svg+xml", "Text/JavaScript; charset=utf-8": "application/octet-stream", "nonsense": "application/octet-stream",
		} {
			l.Owner.PUT(kit.Emma+"/cover").WithHeader("Content-Type", sent).WithBytes([]byte("<script>alert(1)</script>")).Expect().Status(http.StatusOK)
			file := l.Status(l.Nobody, kit.Emma+"/cover", http.StatusOK).HasContentType(served)
			file.Header("Content-Security-Policy").HasPrefix("sandbox; default-src 'none'")
			file.Header("Content-Disposition").IsEqual("attachment; filename=cover")
			file.Header("X-Content-Type-Options").IsEqual("nosniff")
		}
	})
}

func TestBinaryArgument(t *testing.T) {
	kit.EachLibrary(t, func(t *testing.T, l kit.Library) {
		const content = "\"\x00\xff\r\n--\""
		location := l.Owner.POST("/1.0/books").WithMultipart().WithFileBytes("scan", "scan.bin", []byte(content)).
			WithFormField("ws.op", "createSecret").WithFormField("title", `"1.10"`).Expect().Status(http.StatusCreated).Header("Location").Raw()
		l.Status(l.Owner, location+"/scan", http.StatusOK).Body().IsEqual(content)
		l.Status(l.Stranger, location+"/scan", http.StatusNotFound)
		l.Request(l.Owner, http.MethodHead, location+"/scan").Expect().Status(http.StatusOK)
		l.Request(l.Owner, http.MethodGet, location+"/scan").WithHeader("Range", "bytes=1-").Expect().Status(http.StatusPartialContent)
		if downloads := l.Stored("1.10").Downloads; downloads != 1 {
			t.Errorf("counted %d downloads, want 1", downloads)
		}

		l.Post(l.Owner, "/1.0/books", "ws.op=create&title=Form&scan=%22a%FF%22").Status(http.StatusCreated)
		l.Status(l.Nobody, "/1.0/~owner/+book/Form/scan", http.StatusOK).Body().IsEqual("\"a\xff\"")

		cut := "--b\r\nContent-Disposition: form-data; name=\"ws.op\"\r\n\r\ncreate\r\n--b\r\nContent-Disposition: form-data; name=\"title\"\r\n\r\nCut\r\n" +
			"--b\r\nContent-Disposition: form-data; name=\"scan\"; filename=\"s\"\r\n\r\nhalf"
		l.Owner.POST("/1.0/books").WithHeader("Content-Type", "multipart/form-data; boundary=b").WithBytes([]byte(cut)).Expect().Status(http.StatusBadRequest)
		l.Status(l.Owner, "/1.0/~owner/+book/Cut", http.StatusNotFound)
	})
}
