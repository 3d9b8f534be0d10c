package exports_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/gavv/httpexpect/v2"

	"github.com/gantry-ws/gantry/exports"
	kit "github.com/gantry-ws/gantry/exports/internal/catalogtest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

func TestAnUploadInTheBackground(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, exports.App(), func(_ *testing.T, s *lazrtest.Server) {
		c := catalogOn(s)
		upload := func(archive []byte) *httpexpect.Object {
			job := c.owner.POST("/devel/charms").WithHeader("Prefer", "respond-async").WithMultipart().WithFormField("ws.op", "upload").
				WithFormField("series", "noble").WithFileBytes("archive", "wiki.charm", archive).Expect().Status(http.StatusAccepted).Header("Location").Raw()
			s.RunJobs()
			return kit.Read(c.owner, strings.TrimPrefix(job, s.URL))
		}
		const charm = "/devel/~owner/+charm/noble/wiki"
		archive := kit.Charm("wiki").Zip()
		upload(archive).HasValue("status", "Succeeded").HasValue("location", s.URL+charm)
		c.nobody.GET(charm + "/archive").Expect().Body().IsEqual(string(archive))
		upload([]byte("no archive")).HasValue("status", "Failed").HasValue("http_status", http.StatusBadRequest).Value("error").String().HasPrefix("archive: ")
	})
}
