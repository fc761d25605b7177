# `make help` lists the targets: those with a comment that starts with two hashes.
# The files in mk/ add their own. To add a step to `make test`, make it a prerequisite of `lint`
# (it needs no build) or of `test` (let it depend on `build` if it runs the programs).

CARGO ?= cargo
TARGET_DIR := $(or $(CARGO_TARGET_DIR),target)
# One set of flags for every step, so that nothing is compiled twice with different features.
EVERYTHING := --locked --workspace --all-features
# Makes cargo run tests as root, which making a throwaway machine takes. It still builds as you.
ROOT_RUNNER := --config "target.'cfg(unix)'.runner = ['$(CURDIR)/scripts/as-root']"
# More than the cores, because the end-to-end tests often wait.
TEST_THREADS ?= $(shell expr $$(nproc) + 2)

.DEFAULT_GOAL := release
.NOTPARALLEL:
.PHONY: release build test lint cargo-test e2e build-packages test-packages help

release: build-packages ## Build the programs and the module for real use (the default)
	$(CARGO) build --locked --release $(if $(FEATURES),--features '$(FEATURES)')

build: test-packages ## Build everything for testing
	$(CARGO) build $(EVERYTHING) --all-targets

test: test-packages lint cargo-test ## Run every check and test

lint: test-packages ## Check formatting, the shell scripts, the default features, and everything with clippy
	$(CARGO) fmt --all --check
	scripts/check-shell
	$(CARGO) check --locked --workspace
	$(CARGO) clippy $(EVERYTHING) --all-targets -- -D warnings

cargo-test: build
	$(CARGO) $(ROOT_RUNNER) test $(EVERYTHING) --no-fail-fast -- --test-threads $(TEST_THREADS)

e2e: build ## Run the end-to-end tests of AREA (a folder in tests/e2e), or those with ONLY in their name
	$(CARGO) $(ROOT_RUNNER) test $(EVERYTHING) --test '$(or $(AREA),*)' -- --test-threads $(TEST_THREADS) $(ONLY)

build-packages:
	@scripts/install-packages scripts/packages/build.txt

test-packages:
	@scripts/install-packages scripts/packages/build.txt scripts/packages/machine.txt scripts/packages/test-*.txt

help: ## List the targets
	@sed -n 's/^\([a-z0-9-]*\):.* ## /\1\t/p' $(MAKEFILE_LIST) | expand -t 16

include $(sort $(wildcard mk/*.mk))
