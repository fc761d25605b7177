IMPORT_COUNTS ?= 25000 100000
# Seconds for each throughput run, how many idle relays to hold, and how many clients log in.
FLEET_BENCH ?= 10 2000 32
BENCH = scripts/as-root $(TARGET_DIR)/release/vouch-bench

.PHONY: bench bench-import bench-web bench-fleet bench-build

# The programs are measured exactly as `make` builds them.
bench-build: release test-packages
	$(CARGO) build --locked --release --package vouch-bench --package vouch-tests --bin vouch-bench --bin pam-client

bench: bench-build ## Measure speed and memory beside the peers; ONLY names parts: login keys load flood oracle waits million groups
	@scripts/install-packages scripts/packages/bench.txt
	$(BENCH) $(ONLY)

bench-import: bench-build ## Time the import of IMPORT_COUNTS tokens, beside python-pskc
	$(BENCH) import $(IMPORT_COUNTS)

bench-web: bench-build ## Print vouch-web's heaviest page and its idle memory
	$(BENCH) web

bench-fleet: bench-build ## Measure a relay's delay, logins a second near and far, and idle relays' memory, and print a sizing table
	$(BENCH) fleet $(FLEET_BENCH)
