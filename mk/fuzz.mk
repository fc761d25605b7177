#   make fuzz FUZZ_TARGETS=pskc FUZZ_SECONDS=60    one target, for a minute
#   make fuzz FUZZ_JOBS=1                          one at a time, not one for each core
# Each target's log is fuzz/corpus/TARGET.log, and what broke it is in fuzz/artifacts/TARGET/.
FUZZ_TARGETS ?= $(basename $(notdir $(wildcard fuzz/fuzz_targets/*.rs)))
FUZZ_SECONDS ?= 600
FUZZ_JOBS ?= $(shell nproc)
# `address` needs a nightly compiler, or RUSTC_BOOTSTRAP=1.
FUZZ_SANITIZER ?= none
FUZZ_TRIPLE = $(shell rustc --print host-tuple)
FUZZ_EACH = printf '%s\n' $(FUZZ_TARGETS) | xargs -P $(FUZZ_JOBS) -I TARGET fuzz/run

.PHONY: fuzz fuzz-quick fuzz-build

fuzz: fuzz-build ## Fuzz every parser for ten minutes each
	@$(FUZZ_EACH) '$(TARGET_DIR)/$(FUZZ_TRIPLE)/release/TARGET' $(FUZZ_SECONDS)

test: fuzz-quick

# The ordinary build reports no coverage, so it can replay and cannot search.
fuzz-quick: build ## Run every fuzz target on its seeds and its corpus
	@$(FUZZ_EACH) '$(TARGET_DIR)/debug/TARGET' 0 -runs=0

fuzz-build: tool-fuzz
	@scripts/install-packages scripts/packages/test-fuzz.txt
	CARGO_PROFILE_RELEASE_LTO=off CARGO_PROFILE_RELEASE_STRIP=none $(CARGO) fuzz build --features libfuzzer \
		--target $(FUZZ_TRIPLE) --sanitizer $(FUZZ_SANITIZER) --debug-assertions --codegen-units 16
