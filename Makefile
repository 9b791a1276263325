export CGO_ENABLED ?= 0

WEB      := controlplane/webui
HAVE_NPM := $(shell command -v npm)
TESTFLAGS ?=

.PHONY: build demo test lint editor dist image soak bench clean

# The three programs, in bin/.
build: editor
	go build -o bin/ ./cmd/...

demo: build
	bin/runtower demo

# A test that needs a missing program (Chromium, sshd) is left out, and named at the end.
test: editor
	@left=$$(mktemp); RUNTOWER_TEST_LEFT_OUT=$$left go test -count=1 -timeout 40m $(TESTFLAGS) ./...; status=$$?; \
	if [ -s $$left ]; then echo "Left out:"; sort -u $$left; fi; rm -f $$left; exit $$status

lint: $(WEB)/node_modules
	go build ./...
	go build -C .ci/tools -o ../../bin/ github.com/golangci/golangci-lint/v2/cmd/golangci-lint
	bin/golangci-lint run ./...
	for mod in internal/bench/*/go.mod; do (cd $$(dirname $$mod) && $(CURDIR)/bin/golangci-lint run ./...) || exit; done
	npm --prefix $(WEB) run --silent lint
	npm --prefix $(WEB) run --silent typecheck

# The CodeMirror bundle. Without npm, the plan editor is a plain text area.
editor: $(if $(HAVE_NPM),$(WEB)/node_modules)
ifdef HAVE_NPM
	npm --prefix $(WEB) run --silent build
endif

$(WEB)/node_modules: $(WEB)/package-lock.json
	npm --prefix $(WEB) ci --no-audit --no-fund
	touch $@

# Release archives, in dist/. They always include the editor, so this needs npm.
dist: $(WEB)/node_modules editor
	go run ./internal/dist -version "$(VERSION)" -platforms "$(PLATFORMS)"

# What the Containerfile copies, for this machine's architecture.
image:
	$(MAKE) dist PLATFORMS=linux/$$(go env GOARCH)

soak:
	RUNTOWER_SOAK_ROUNDS=200 go test -count=1 -timeout 2h -v -run Soak ./internal/e2e

bench: editor
	for dir in internal/bench/*/main.go; do go run -C $$(dirname $$dir) . || exit; done

clean:
	rm -rf bin dist
