package entries_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/app"
	kit "github.com/gantry-ws/gantry/lazr/internal/enginetest"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

// A firm's key is part of the keys of its desks and of its clerks.
type firm struct {
	ID     uuid.UUID `bun:",pk,type:uuid,default:gen_random_uuid()" lazr:"id"`
	Desks  []*desk   `lazr:"desks" bun:"rel:has-many"`
	Clerks []*clerk  `lazr:"clerks" bun:"rel:has-many"`
}

type desk struct {
	FirmID uuid.UUID `bun:",pk"`
	Number uint16    `bun:",pk" lazr:"number,initial,required,sortable,filterable"`
	Firm   *firm     `lazr:"firm" bun:"rel:belongs-to"`
	Note   string    `lazr:"note,writable,sortable,searchable"`
	Clerks []*clerk  `lazr:"clerks" bun:"rel:has-many,join:firm_id=firm_id,join:number=desk_number"`
}

type clerk struct {
	FirmID     uuid.UUID `bun:",pk"`
	Name       string    `bun:",pk" lazr:"name,writable"`
	Firm       *firm     `lazr:"firm" bun:"rel:belongs-to"`
	DeskNumber *uint16
	Desk       *desk `lazr:"desk,writable,filterable" bun:"rel:belongs-to,join:firm_id=firm_id,join:desk_number=number"`
}

func officeApp() app.App {
	return kit.OwnApp(`CREATE TABLE firms (id UUID PRIMARY KEY);
		CREATE TABLE desks (firm_id UUID REFERENCES firms (id), number INTEGER, note {{text}} NOT NULL, PRIMARY KEY (firm_id, number));
		CREATE TABLE clerks (firm_id UUID REFERENCES firms (id), name {{text}}, desk_number INTEGER, PRIMARY KEY (firm_id, name),
			FOREIGN KEY (firm_id, desk_number) REFERENCES desks (firm_id, number));`+kit.TextIndexOf[desk](), func(api *lazr.API) {
		open := lazr.Editable(lazr.SignedIn)
		lazr.Collection[firm](api, "firms", lazr.Create("newFirm", lazr.Allow(lazr.SignedIn)))
		lazr.Collection[desk](api, "desks")
		lazr.Collection[clerk](api, "clerks")
		lazr.Entry[firm](api, "firm", "/firms/{id}", lazr.Visible(lazr.Anyone), open, lazr.Field("desks", lazr.Create("newDesk")), lazr.Field("clerks", lazr.Create("hire")))
		lazr.Entry[desk](api, "desk", "/firms/{firm.id}/+desk/{number}", open, lazr.Deletable(), lazr.Field("clerks", lazr.Create("seat")))
		lazr.Entry[clerk](api, "clerk", "/firms/{firm.id}/+clerk/{name}", open)
	})
}

func TestUUIDsAndCompositeKeys(t *testing.T) {
	t.Parallel()
	lazrtest.Each(t, officeApp(), func(t *testing.T, s *lazrtest.Server) {
		ann := s.As("ann")
		var firms [2]string
		for i := range firms {
			firms[i] = "firms/" + kit.Make(ann, "firms", kit.Object{}).Value("id").String().NotEqual(uuid.Nil.String()).Raw()
			for _, number := range []int{10, 9} {
				kit.Make(ann, firms[i]+"/desks", kit.Object{"number": number, "note": "same"})
			}
		}
		one, other := min(firms[0], firms[1]), max(firms[0], firms[1])
		ann.GET("/1.0/firms/" + strings.ToUpper(one[len("firms/"):])).Expect().JSON().Path("$.self_link").IsEqual(s.URL + "/1.0/" + one)
		for _, absent := range []string{"firms/none", "firms/" + uuid.NewString(), one + "/+desk/09", one + "/+desk/-9"} {
			ann.GET("/1.0/" + absent).Expect().Status(http.StatusNotFound)
		}

		var walked []string
		for next := s.URL + "/1.0/desks?ws.size=1&ws.order=-note"; next != ""; {
			page := ann.GET("").WithURL(next).Expect().JSON().Object()
			walked = append(walked, kit.PathsIn(page))
			next, _ = page.Raw()["next_collection_link"].(string)
		}
		assert.Equal(t, []string{other + "/+desk/10", other + "/+desk/9", one + "/+desk/10", one + "/+desk/9"}, walked)
		ann.PATCH("/1.0/" + one + "/+desk/9").WithJSON(kit.Object{"note": "own"}).Expect().Status(kit.ContentReturned)
		assert.Equal(t, one+"/+desk/9", kit.Paths(ann, "desks?ws.search=own"))

		kit.Make(ann, one+"/+desk/9/clerks", kit.Object{"name": "pat"}).HasValue("desk_link", s.URL+"/1.0/"+one+"/+desk/9")
		kit.Make(ann, other+"/clerks", kit.Object{"name": "pat", "desk": "/" + other + "/+desk/9"})
		const apart = "desk: It belongs elsewhere: the two must agree in the part of their keys that they share."
		kit.Refused(ann.PATCH("/1.0/"+one+"/+clerk/pat").WithJSON(kit.Object{"desk": "/" + other + "/+desk/10"}).Expect(), 400, apart)
		kit.Refused(ann.POST("/1.0/"+one+"/clerks").WithJSON(kit.Object{"name": "sam", "desk": "/" + other + "/+desk/10"}).Expect(), 400, apart)
		assert.Equal(t, one+"/+clerk/pat", kit.Paths(ann, "clerks?ws.filter.desk=/"+strings.ReplaceAll(one+"/+desk/9", "+", "%2B")))
		assert.Equal(t, one+"/+clerk/pat "+other+"/+clerk/pat", kit.Paths(ann, "clerks?ws.filter.desk.number=9"))
		ann.GET("/1.0/clerks").WithQuery("ws.group", "desk").Expect().JSON().Path("$.groups").Array().Length().IsEqual(2)
		ann.GET("/1.0/desks").WithQuery("ws.expand", "clerks").Expect().JSON().Path("$.entries[*].clerks.total_size").IsEqual([]int{1, 0, 1, 0})

		ann.DELETE("/1.0/" + one + "/+desk/9").Expect().Status(http.StatusConflict)
		ann.PATCH("/1.0/" + one + "/+clerk/pat").WithJSON(kit.Object{"desk": nil, "name": "sam"}).Expect().Status(http.StatusMovedPermanently).
			Header("Location").IsEqual(s.URL + "/1.0/" + one + "/+clerk/sam")
		ann.DELETE("/1.0/" + one + "/+desk/9").Expect().Status(http.StatusOK)
		assert.Equal(t, one+"/+desk/10 "+other+"/+desk/9 "+other+"/+desk/10", kit.Paths(ann, "desks"))
	})
}
