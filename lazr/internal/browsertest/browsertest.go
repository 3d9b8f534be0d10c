// Package browsertest drives a headless Chromium for tests of pages on loopback.
// Selectors are CSS, and a step that fails ends the test.
package browsertest

import (
	"context"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"github.com/gantry-ws/gantry/lazr/testenv"
)

// patience only stops a test that would hang, so it allows for a very busy machine.
const patience = 2 * time.Minute

// Browser is one tab of a Chromium with an empty profile.
type Browser struct {
	t   testing.TB
	ctx context.Context

	lock     sync.Mutex
	problems []string
}

// Start starts a browser, which stops when the test ends. It resolves no name but
// localhost. Start it after the servers that it will visit, so that it stops first.
func Start(t testing.TB) *Browser {
	t.Helper()
	options := append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.ExecPath(testenv.NeedCommand(t, "chromium", "chromium-browser", "google-chrome")),
		chromedp.DisableGPU,
		chromedp.Flag("disable-quic", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"),
		chromedp.Flag("hide-scrollbars", true),
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), // as root it will not start otherwise
		chromedp.WindowSize(1280, 800),
	)
	allocator, stop := chromedp.NewExecAllocator(context.Background(), options...)
	ctx, closeTab := chromedp.NewContext(allocator)
	t.Cleanup(func() {
		closing, cancel := context.WithTimeout(ctx, patience)
		defer cancel()
		_ = chromedp.Cancel(closing) // stop kills one that has not closed
		closeTab()
		stop()
	})
	if err := chromedp.Do(ctx); err != nil {
		t.Fatalf("starting Chromium: %v", err)
	}
	b := &Browser{t: t, ctx: ctx}
	messages := chromedp.Console(ctx)
	go func() {
		for message, err := range messages {
			if err != nil {
				return
			}
			b.note(message)
		}
	}()
	return b
}

func (b *Browser) note(message chromedp.ConsoleMessage) {
	if message.IsException() || message.Type == chromedp.ConsoleError && message.Source != "network" {
		b.lock.Lock()
		defer b.lock.Unlock()
		b.problems = append(b.problems, message.Text)
	}
}

// Problems returns the errors that the console has shown so far, such as exceptions
// and breaches of a content security policy. Failed requests are not among them.
func (b *Browser) Problems() []string {
	b.lock.Lock()
	defer b.lock.Unlock()
	return slices.Clone(b.problems)
}

// Run runs any action of chromedp's, and returns its value.
func Run[T any](b *Browser, action chromedp.Action[T]) T {
	b.t.Helper()
	return step(b, "running an action", func(ctx context.Context) (T, error) { return chromedp.Run(ctx, action) })
}

// Eval returns the value of a JavaScript expression, waiting for it if it is a promise.
func Eval[T any](b *Browser, expression string) T {
	b.t.Helper()
	return Run(b, chromedp.Evaluate[T](expression, chromedp.EvalAwaitPromise))
}

func step[T any](b *Browser, doing string, do func(context.Context) (T, error)) T {
	b.t.Helper()
	ctx, cancel := context.WithTimeout(b.ctx, patience)
	defer cancel()
	value, err := do(ctx)
	if err != nil {
		b.t.Fatalf("%s: %v; the console has %q", doing, err, b.Problems())
	}
	return value
}

func (b *Browser) load(doing string, action chromedp.Action[chromedp.Void]) int {
	b.t.Helper()
	return step(b, doing, func(ctx context.Context) (int, error) {
		response, err := chromedp.RunResponse(ctx, action)
		if response == nil {
			return 0, err
		}
		return int(response.Status), err
	})
}

// Open loads a page, and returns its HTTP status.
func (b *Browser) Open(url string) int {
	b.t.Helper()
	return b.load("opening "+url, chromedp.Navigate(url))
}

// Follow clicks a link or button that loads another page, and returns its HTTP status.
func (b *Browser) Follow(selector string) int {
	b.t.Helper()
	return b.load("following "+selector, chromedp.Click(chromedp.CSS(selector)))
}

// Click clicks something that keeps to the page.
func (b *Browser) Click(selector string) {
	b.t.Helper()
	Run(b, chromedp.Click(chromedp.CSS(selector)))
}

// Type types into a field.
func (b *Browser) Type(selector, text string) {
	b.t.Helper()
	Run(b, chromedp.SendKeys(chromedp.CSS(selector), text))
}

// Text waits for an element, and returns the text that it shows.
func (b *Browser) Text(selector string) string {
	b.t.Helper()
	return strings.TrimSpace(Run(b, chromedp.Text(chromedp.CSS(selector))))
}

// URL returns the page's address.
func (b *Browser) URL() string {
	b.t.Helper()
	return Run(b, chromedp.Location())
}

// Emulate sets the window's size in CSS pixels, and whether its user prefers dark pages.
func (b *Browser) Emulate(width, height int64, dark bool) {
	b.t.Helper()
	scheme := &emulation.MediaFeature{Name: "prefers-color-scheme", Value: "light"}
	if dark {
		scheme.Value = "dark"
	}
	Run(b, chromedp.EmulateViewport(width, height))
	Run(b, chromedp.Func(func(ctx context.Context, _ *chromedp.Target) error {
		_, err := chromedp.Call(ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{scheme}})
		return err
	}))
}

// Screenshot saves the whole page as NAME.png in the folder that
// GANTRY_TEST_SCREENSHOTS names. If that is not set, it does nothing.
func (b *Browser) Screenshot(name string) {
	b.t.Helper()
	folder := os.Getenv("GANTRY_TEST_SCREENSHOTS")
	if folder == "" {
		return
	}
	if err := os.WriteFile(filepath.Join(folder, name+".png"), Run(b, chromedp.FullScreenshot(100)), 0o644); err != nil {
		b.t.Fatal(err)
	}
}
