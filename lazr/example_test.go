package lazr_test

import (
	"context"
	"fmt"
	"log"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing/fstest"

	"github.com/gantry-ws/gantry/lazr"
	"github.com/gantry-ws/gantry/lazr/store"
)

type Task struct {
	ID    int64  `bun:",pk,autoincrement" lazr:"id"`
	Title string `lazr:"title,writable" jsonschema:"maxLength=20"`
}

type Tasks struct{}

type NewTask struct {
	Title string `lazr:"title,required,like=title"`
}

func (Tasks) Add(ctx context.Context, in NewTask) (*Task, error) {
	task := &Task{Title: in.Title}
	return task, lazr.Insert(ctx, task)
}

// proxyAuth believes a header that a proxy in front of the service has checked.
type proxyAuth struct{}

func (proxyAuth) Authenticate(r *http.Request) (lazr.Caller, error) {
	if r.Header.Get("X-Verified-User") == "ops" {
		return lazr.Caller{ID: 1, Name: "ops", Write: true, Private: true}, nil
	}
	return lazr.Caller{}, nil
}

// A service under a prefix of an existing mux, with authentication of its own.
func ExampleNewService() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	dir, err := os.MkdirTemp("", "example")
	check(err)
	defer os.RemoveAll(dir)
	db, err := store.Open(context.Background(), filepath.Join(dir, "tasks.db"))
	check(err)
	defer db.Close()
	schema := fstest.MapFS{"0001_tasks.sql": {Data: []byte("CREATE TABLE tasks (id {{id}}, title {{text}} NOT NULL)")}}
	check(db.Migrate(context.Background(), store.Migrations{Name: "tasks", Files: schema}))

	api := lazr.NewAPI(lazr.Info{Title: "Tasks", Strict: true})
	lazr.Collection[Task](api, "tasks", lazr.Factory("add", Tasks.Add, lazr.Allow(lazr.SignedIn)))
	lazr.Entry[Task](api, "task", "/tasks/{id}", lazr.Visible(lazr.Anyone), lazr.Editable(lazr.SignedIn))
	service, err := lazr.NewService(api, lazr.Config{DB: db, Auth: proxyAuth{}, BaseURL: "/todo"})
	check(err)
	mux := http.NewServeMux()
	mux.Handle("/todo/", service)

	for _, user := range []string{"", "ops"} {
		request := httptest.NewRequest(http.MethodPost, "/todo/1.0/tasks", strings.NewReader("ws.op=add&title=Tidy"))
		request.Header.Set("X-Verified-User", user)
		reply := httptest.NewRecorder()
		mux.ServeHTTP(reply, request)
		fmt.Println(reply.Code, reply.Header().Get("Location")+reply.Body.String())
	}
	// Output:
	// 401 You need to be logged in to do this.
	// 201 http://example.com/todo/1.0/tasks/1
}

func ExampleAPI_Describe() {
	api := lazr.NewAPI(lazr.Info{Title: "Tasks", Strict: true})
	lazr.Entry[Task](api, "task", "/tasks/{id}", lazr.Visible(lazr.Anyone)) // with a writable field, and no rule
	_, err := api.Describe()
	_, mistake, _ := strings.Cut(err.Error(), "field ")
	fmt.Println(mistake)
	// Output: Title: it is writable, but no rule says by whom; give it or its entry type lazr.Editable
}
