package examples_test

import (
	"context"
	"net/http"
	"testing"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/accounts"
	"github.com/gantry-ws/gantry/lazr/lazrtest"
)

type Org struct {
	ID          int64         `bun:",pk,autoincrement"`
	Name        string        `lazr:"name" jsonschema:"pattern=^[a-z0-9-]+$"`
	Memberships []*Membership `lazr:"memberships" bun:"rel:has-many"`
	Products    []*Product    `lazr:"products" bun:"rel:has-many"`
}

type Membership struct {
	OrgID    int64             `bun:",pk"`
	Org      *Org              `lazr:"org" bun:"rel:belongs-to"`
	PersonID int64             `bun:",pk"`
	Person   *accounts.Account `lazr:"person,initial" bun:"rel:belongs-to"`
	Manager  bool              `lazr:"is_manager,writable"`
}

type Product struct {
	ID       int64 `bun:",pk,autoincrement" lazr:"id"`
	OrgID    int64
	Org      *Org   `lazr:"org" bun:"rel:belongs-to"`
	Name     string `lazr:"name,writable"`
	PartOfID *int64
	PartOf   *Product `lazr:"part_of,writable" bun:"rel:belongs-to"`
}

type Orgs struct{}

type NewOrg struct {
	Name string `lazr:"name,required,like=name"`
}

func (Orgs) Found(ctx context.Context, in NewOrg) (*Org, error) {
	org := &Org{Name: in.Name}
	if err := lazr.Insert(ctx, org); err != nil {
		return nil, err
	}
	return org, lazr.Insert(ctx, &Membership{Org: org, PersonID: lazr.CallerOf(ctx).ID, Manager: true})
}

func declareTenants() *lazr.API {
	api := lazr.NewAPI(lazr.Info{Title: "Stock", Strict: true})
	accounts.Publish(api, lazr.SignedIn)

	members := lazr.CallerIn("memberships.person")
	managers := lazr.Named("the organisation's managers",
		lazr.Through("memberships", lazr.AllOf(lazr.CallerIs("person"), lazr.FieldIs("is_manager", true))))

	lazr.Entry[Org](api, "org", "/orgs/{name}", lazr.Visible(members), lazr.Editable(managers),
		lazr.Field("memberships", lazr.Create("addMember")),
		lazr.Field("products", lazr.Create("addProduct", lazr.Allow(members))))

	lazr.Entry[Membership](api, "membership", "/orgs/{org.name}/+member/{person.name}",
		lazr.Editable(lazr.CanEdit("org")), lazr.Deletable())

	lazr.Entry[Product](api, "product", "/orgs/{org.name}/+product/{id}",
		lazr.Editable(lazr.Through("org", members)),
		lazr.Field("part_of", lazr.Afterwards(lazr.Agrees("part_of.org", "org"))))

	lazr.Collection[Org](api, "orgs", lazr.Factory("found", Orgs.Found, lazr.Allow(lazr.SignedIn)), lazr.CreateBy("found"))
	return api
}

func TestTenants(t *testing.T) {
	t.Parallel()
	p := newProject(t, declareTenants)
	p.run("migration", "new", "tenants")
	server := lazrtest.Start(t, p.App)

	ada, bob := server.As("ada"), server.As("bob")
	ada.POST("/1.0/orgs").WithJSON(fields{"name": "acme"}).Expect().Status(201)
	ada.POST("/1.0/orgs/acme/products").WithJSON(fields{"name": "Anvil"}).Expect().Status(201)
	bob.GET("/1.0/orgs").Expect().JSON().Path("$.total_size").IsEqual(0)
	bob.GET("/1.0/orgs/acme/+product/1").Expect().Status(404)

	ada.POST("/1.0/orgs/acme/memberships").WithJSON(fields{"person": "/~bob"}).Expect().Status(201)
	bob.GET("/1.0/orgs/acme/+product/1").Expect().Status(200)
	bob.PATCH("/1.0/orgs/acme/+member/bob").WithJSON(fields{"is_manager": true}).Expect().Status(403)

	// Someone who is in two organisations cannot link one's product to the other's.
	bob.POST("/1.0/orgs").WithJSON(fields{"name": "globex"}).Expect().Status(http.StatusCreated)
	foreign := fields{"name": "Horn", "part_of": "/orgs/acme/+product/1"}
	bob.POST("/1.0/orgs/globex/products").WithJSON(foreign).Expect().Status(http.StatusForbidden)
	bob.POST("/1.0/orgs/globex/products").WithJSON(fields{"name": "Horn"}).Expect().Status(http.StatusCreated)
	bob.PATCH("/1.0/orgs/globex/+product/2").WithJSON(foreign).Expect().Status(http.StatusForbidden)
	bob.POST("/1.0/orgs/acme/products").WithJSON(foreign).Expect().Status(http.StatusCreated)

	server.AsAdmin("root").GET("/1.0/orgs/acme").Expect().Status(http.StatusNotFound)
	ada.PATCH("/1.0/orgs/acme/+member/ada").WithJSON(fields{"is_manager": false}).Expect().Status(http.StatusForbidden)
	ada.DELETE("/1.0/orgs/acme/+member/bob").Expect().Status(http.StatusOK)
	bob.GET("/1.0/orgs/acme/+product/1").Expect().Status(http.StatusNotFound)
}
