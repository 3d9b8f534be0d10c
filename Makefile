# Flags for `go test`, such as -race or -run=Charm.
TESTFLAGS ?=
# Flags for `gantry serve`, such as --listen=127.0.0.1:9000.
SERVEFLAGS ?=
GOLANGCI_LINT ?= go run github.com/golangci/golangci-lint/v2/cmd/golangci-lint@v2.15.0

.PHONY: build run test lint

build:
	CGO_ENABLED=0 go build -o bin/gantry ./cmd/gantry

run: build
	bin/gantry serve --demo $(SERVEFLAGS)

# Ends by counting the skipped tests for each reason.
test:
	@export GANTRY_TEST_SKIPS=$$(mktemp); trap 'sort $$GANTRY_TEST_SKIPS | uniq -c; rm $$GANTRY_TEST_SKIPS' EXIT; \
	go test -timeout 40m $(TESTFLAGS) ./...

lint:
	go vet ./...
	$(GOLANGCI_LINT) run ./...
