# Flags for `go test`, such as -race or -run=Charm.
TESTFLAGS ?=
# Flags for `gantry serve`, such as --listen=127.0.0.1:9000.
SERVEFLAGS ?=
# Flags for cmd/bench, such as -parts=sqlite or -dir=FOLDER.
BENCHFLAGS ?=
# The real charms that the benchmark copies. Without them it copies the demo's.
CHARMS ?= $(wildcard ../shared/corpus/charms)
FUZZTIME ?= 20s
PREFIX ?= $(if $(filter 0,$(shell id -u)),/usr/local,$(HOME)/.local)
VERSION ?= $(shell git describe --tags --always --dirty 2>/dev/null || echo devel)
PLATFORMS ?= linux-amd64 linux-arm64 darwin-amd64 darwin-arm64
GOLANGCI_LINT ?= go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

LINKFLAGS =
BUILD = CGO_ENABLED=0 go build -ldflags '$(LINKFLAGS) -X main.version=$(VERSION)'

.PHONY: build run test compat lint fuzz bench install dist

build:
	$(BUILD) -o bin/gantry ./cmd/gantry

run: build
	bin/gantry serve --demo $(SERVEFLAGS)

# Ends by counting the skipped tests for each reason.
test:
	@export GANTRY_TEST_SKIPS=$$(mktemp); trap 'sort $$GANTRY_TEST_SKIPS | uniq -c; rm $$GANTRY_TEST_SKIPS' EXIT; \
	go test -timeout 40m $(TESTFLAGS) ./...

# Holds the Go API, the starter and stored data to each commit in .ci/releases.
compat:
	go test -tags compat -count=1 -timeout 20m -run '^TestReleases$$|^TestAMovedType' $(TESTFLAGS) ./cmd/gantry

lint:
	go vet -tags compat ./...
	$(GOLANGCI_LINT) run --build-tags compat ./...
	cd cmd/bench && go vet ./... && $(GOLANGCI_LINT) run ./...

# Runs each fuzzer in turn. The tests run only their seeds.
fuzz:
	@grep -rEo --include='*_test.go' '^func Fuzz[A-Za-z]+' . | while IFS=': ' read -r file _ name; do \
		echo "$$file $$name"; go test "$${file%/*}" -run '^$$' -fuzz "^$$name\$$" -fuzztime $(FUZZTIME) || exit; \
	done

bench: build
	cd cmd/bench && CGO_ENABLED=0 go run . -gantry '$(CURDIR)/bin/gantry' -charms '$(abspath $(CHARMS))' $(BENCHFLAGS)

install: build
	install -d '$(DESTDIR)$(PREFIX)/bin'
	install -m 755 bin/gantry '$(DESTDIR)$(PREFIX)/bin/gantry'

dist: LINKFLAGS = -s -w
dist:
	rm -rf dist
	for platform in $(PLATFORMS); do \
		name=gantry-$(VERSION)-$$platform; \
		GOOS=$${platform%-*} GOARCH=$${platform#*-} $(BUILD) -trimpath -o dist/$$name/gantry ./cmd/gantry && \
		GOOS=$${platform%-*} GOARCH=$${platform#*-} CGO_ENABLED=0 .ci/notices ./cmd/gantry > dist/$$name/NOTICES.txt && \
		cp -R README.md docs dist/$$name && tar -C dist -czf dist/$$name.tar.gz $$name && rm -r dist/$$name || exit; \
	done
	cd dist && $(if $(shell command -v sha256sum),sha256sum,shasum -a 256) *.tar.gz > SHA256SUMS
