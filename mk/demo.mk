.PHONY: demo demo-shell demo-fleet demo-build

# Only what a demo runs. Naming packages instead of programs would change the dependencies'
# features, and the next build would compile them again.
DEMO_BUILD = $(CARGO) build --locked --workspace --lib --bin demo --bin vouchd --bin vouchctl --bin pam-client

demo-build:
	@scripts/install-packages scripts/packages/build.txt scripts/packages/machine.txt
	$(DEMO_BUILD)

demo: demo-build ## Watch Alice lose her token and Bob get her back in, on throwaway machines
	@scripts/as-root $(TARGET_DIR)/debug/demo story

demo-shell: demo-build ## Try it by hand on a throwaway machine, with the web pages too
	$(DEMO_BUILD) --bin vouch-web
	@scripts/as-root $(TARGET_DIR)/debug/demo shell

demo-fleet: demo-build ## Watch Bob vouch on one host and Alice get in on another, through PostgreSQL and two servers
	@scripts/install-packages scripts/packages/test-fleet.txt
	@scripts/as-root $(TARGET_DIR)/debug/demo fleet
