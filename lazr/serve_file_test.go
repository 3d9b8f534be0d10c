package lazr_test

import (
	"bytes"
	"math/rand/v2"
	"net/http"
	"testing"
)

func TestHostedFile(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		const cover = emma + "/cover"
		content := make([]byte, 3<<20)
		_, _ = rand.NewChaCha8([32]byte{}).Read(content)
		l.status(l.nobody, cover, http.StatusNotFound)
		l.owner.PUT(cover).WithHeader("Content-Type", "image/png").WithHeader("Content-Disposition", "attachment; filename=\"../a \xe9.png\"").
			WithBytes(content).Expect().Status(http.StatusOK)

		file := l.status(l.nobody, cover, http.StatusOK).HasContentType("image/png")
		named := file.Header("Content-Location").IsEqual(l.URL + cover + "/a%20%C3%A9.png").Raw()
		if !bytes.Equal([]byte(l.status(l.nobody, named, http.StatusOK).Body().Raw()), content) {
			l.t.Error("the file came back changed")
		}
		l.nobody.GET(cover).WithHeader("Range", "bytes=1048570-1048589").Expect().Status(http.StatusPartialContent).Body().IsEqual(string(content[1048570:1048590]))
		l.nobody.GET(cover).WithHeader("If-None-Match", file.Header("ETag").Raw()).Expect().Status(http.StatusNotModified)

		refused(l.owner.PUT(cover).WithText("bad").Expect(), http.StatusBadRequest, "cover: Not a picture.")
		l.owner.PUT(cover).WithHeader("If-Match", `"other"`).WithText("new").Expect().Status(http.StatusPreconditionFailed)
		l.owner.PUT(cover).WithHeader("If-None-Match", "*").WithText("new").Expect().Status(http.StatusPreconditionFailed)
		l.nobody.HEAD(cover).Expect().Header("Content-Length").IsEqual("3145728")
		l.owner.DELETE(cover).Expect().Status(http.StatusOK)
		l.status(l.nobody, cover, http.StatusNotFound)
		l.owner.PUT(cover).WithHeader("If-Match", "*").WithText("new").Expect().Status(http.StatusPreconditionFailed)
		l.owner.PUT(emma + "/scan").WithText("x").Expect().Status(http.StatusMethodNotAllowed)
	})
}

func TestUploadedFilesAreInert(t *testing.T) {
	eachLibrary(t, func(_ *testing.T, l library) {
		for sent, served := range map[string]string{
			"text/html": "text/html", "image/svg+xml": "image/svg+xml", "Text/JavaScript; charset=utf-8": "application/octet-stream", "nonsense": "application/octet-stream",
		} {
			l.owner.PUT(emma+"/cover").WithHeader("Content-Type", sent).WithBytes([]byte("<script>alert(1)</script>")).Expect().Status(http.StatusOK)
			file := l.status(l.nobody, emma+"/cover", http.StatusOK).HasContentType(served)
			file.Header("Content-Security-Policy").HasPrefix("sandbox; default-src 'none'")
			file.Header("Content-Disposition").IsEqual("attachment; filename=cover")
			file.Header("X-Content-Type-Options").IsEqual("nosniff")
		}
	})
}

func TestBinaryArgument(t *testing.T) {
	eachLibrary(t, func(t *testing.T, l library) {
		const content = "\"\x00\xff\r\n--\""
		location := l.owner.POST("/1.0/books").WithMultipart().WithFileBytes("scan", "scan.bin", []byte(content)).
			WithFormField("ws.op", "createSecret").WithFormField("title", `"1.10"`).Expect().Status(http.StatusCreated).Header("Location").Raw()
		l.status(l.owner, location+"/scan", http.StatusOK).Body().IsEqual(content)
		l.status(l.stranger, location+"/scan", http.StatusNotFound)
		l.request(l.owner, http.MethodHead, location+"/scan").Expect().Status(http.StatusOK)
		l.request(l.owner, http.MethodGet, location+"/scan").WithHeader("Range", "bytes=1-").Expect().Status(http.StatusPartialContent)
		if downloads := l.stored("1.10").Downloads; downloads != 1 {
			t.Errorf("counted %d downloads, want 1", downloads)
		}

		l.post(l.owner, "/1.0/books", "ws.op=create&title=Form&scan=%22a%FF%22").Status(http.StatusCreated)
		l.status(l.nobody, "/1.0/~owner/+book/Form/scan", http.StatusOK).Body().IsEqual("\"a\xff\"")

		cut := "--b\r\nContent-Disposition: form-data; name=\"ws.op\"\r\n\r\ncreate\r\n--b\r\nContent-Disposition: form-data; name=\"title\"\r\n\r\nCut\r\n" +
			"--b\r\nContent-Disposition: form-data; name=\"scan\"; filename=\"s\"\r\n\r\nhalf"
		l.owner.POST("/1.0/books").WithHeader("Content-Type", "multipart/form-data; boundary=b").WithBytes([]byte(cut)).Expect().Status(http.StatusBadRequest)
		l.status(l.owner, "/1.0/~owner/+book/Cut", http.StatusNotFound)
	})
}
