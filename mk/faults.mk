.PHONY: faults

faults: build ## Kill the daemon 1,000 times under load on each engine, and load the module 10,000 times
	$(CARGO) --config "target.'cfg(unix)'.runner = ['$(CURDIR)/scripts/as-root', 'env', 'VOUCH_KILLS=1000', 'VOUCH_LOADS=10000']" \
		test $(EVERYTHING) --test faults --test leaks -- --nocapture
