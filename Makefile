# One setting for every target but race, so that they share one build cache.
export CGO_ENABLED := 0

PKG  ?= ./...
ARGS ?=

.PHONY: browser privileged upgrade simulate planted build test race lint vet format check-format cross windows dist promise generate bench bench-peers interop interop-jvm ci clean help

build: ## compile everything, and the command into bin/gfs
	go build ./...
	go build -o bin/gfs ./cmd/gfs

test: ## run the tests (PKG=./gfs/... ARGS='-run Append' narrows them)
	go test $(PKG) $(ARGS)

race: ## run the tests, and the daemons they start, under the race detector
	CGO_ENABLED=1 go test -race $(PKG) $(ARGS)

lint: ## run golangci-lint, which also enforces the import rules
	tools="$$(.ci/tools golangci-lint)" && PATH="$$tools:$$PATH" golangci-lint run $(PKG)

vet: ## run go vet
	go vet $(PKG)

format: ## format the Go files
	gofmt -w .

check-format: ## fail if a Go file is not formatted
	@files="$$(gofmt -l .)" && [ -z "$$files" ] || { echo "run 'make format' for:" $$files >&2; exit 1; }

cross: ## check that everything compiles for macOS
	GOOS=darwin GOARCH=arm64 go build ./...

windows: ## check that the client and recordio compile for Windows
	GOOS=windows GOARCH=amd64 go build ./gfs ./recordio

dist: ## build archives for Linux and macOS into dist/ (PLATFORMS=linux/amd64 narrows them)
	.ci/dist

promise: ## add new exported names, proto fields and flags to the lists in compat/
	go test ./compat ./cmd/gfs -run TestPromised -promise

generate: ## regenerate the Go code in proto/ from the .proto files
	tools="$$(.ci/tools buf protoc-gen-go protoc-gen-go-grpc)" && PATH="$$tools:$$PATH" buf generate

bench: ## run the benchmarks (ARGS='--size 256MiB --runs 3')
	go run ./benchmarks $(ARGS)

bench-peers: ## install Hadoop, Spark, DuckDB and MooseFS for the benchmarks, in the user's cache
	benchmarks/install-peers

browser: ## test the dashboard in the chromium on PATH
	go test -tags browser -run InBrowser ./internal/app/dashboard

privileged: ## as root, test --task-user and a cluster across network namespaces; needs iproute2
	go test -tags privileged -run 'TestTaskUser|TestTheDocumentedSetUp|TestLinksAreShaped' ./mapreduce ./e2e ./benchmarks/internal/netns

upgrade: ## upgrade a cluster of the last release under load; needs the git history
	go test -tags upgrade -v -timeout 30m ./upgrade $(ARGS)

simulate: ## run the simulation (ARGS='-seeds 1000000', or '-seed N' to replay one)
	go test ./gfs/master/internal/lease/simulation -run TestSeeds -v -timeout 0 $(ARGS)

planted: ## check that the simulation finds bugs planted in the protocol
	go test -tags planted -run TestPlanted -v ./gfs/master/internal/lease/simulation

interop: ## test clients/python, and against curl, fsspec, pandas, pyarrow, DuckDB and the hdfs package; needs Python
	interop/run python $(ARGS)

interop-jvm: ## test against Hadoop and Spark; needs Python, Java and Maven
	interop/run jvm $(ARGS)

ci: ## run everything that a change must pass
	.ci/run

clean: ## remove what was built
	rm -rf bin dist

help: ## list these targets
	@awk -F ':.*## ' '/^[a-z-]+:.*## / { printf "%-14s%s\n", $$1, $$2 }' $(MAKEFILE_LIST)
