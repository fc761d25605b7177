# The release that today's programs must work beside. docs/upgrading.md says what is promised.
RELEASED_COMMIT := fb63c89
# Its programs. Naming another folder uses those, and builds nothing.
RELEASED ?= $(TARGET_DIR)/released/$(RELEASED_COMMIT)/target/debug
WITH_RELEASED = $(CARGO) \
	--config "target.'cfg(unix)'.runner = ['$(CURDIR)/scripts/as-root', 'env', 'VOUCH_RELEASED=$(abspath $(RELEASED))']" \
	test $(EVERYTHING) --test released -- --ignored

.PHONY: released upgrade-build test-upgrade record-released

released: build-packages
ifeq ($(origin RELEASED),file)
	CARGO='$(CARGO)' scripts/build-commit $(RELEASED_COMMIT) '$(TARGET_DIR)/released/$(RELEASED_COMMIT)'
endif

upgrade-build: test-packages released
	$(CARGO) build $(EVERYTHING) --lib --bins --test released

test-upgrade: upgrade-build ## Run the release's module, vouchctl, relay and server beside today's
	$(WITH_RELEASED) mixed::

record-released: upgrade-build ## Write tests/fixtures/released again, from the release's programs
	$(WITH_RELEASED) recorder::
