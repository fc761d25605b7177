# Installing, and the Debian packages. docs/install.md lists the variables.

PREFIX ?= /usr/local
# Where the built programs are. Naming another folder installs those, and builds nothing.
BINARIES ?= $(TARGET_DIR)/release
DEB_DIR ?= $(TARGET_DIR)/deb
export DESTDIR PREFIX PAMDIR UNITDIR BINARIES DEB_DIR DEB_VERSION

.PHONY: binaries install install-web uninstall deb test-package

# Under sudo, root often has no cargo, and must not leave its own files in the user's target/.
binaries:
ifeq ($(origin BINARIES),file)
	@if [ -z "$$SUDO_USER" ] && command -v $(CARGO) >/dev/null; then $(MAKE) release; fi
endif

install: binaries ## Install the daemon, the module and vouchctl; no PAM stack changes
	packaging/install.sh install vouch

install-web: binaries ## Install the web front end
	packaging/install.sh install vouch-web

uninstall: ## Undo `vouchctl setup` and remove the programs; the data stays
	packaging/install.sh uninstall vouch vouch-web

deb: binaries ## Build the Debian packages into target/deb
	@scripts/install-packages packaging/debian/packages.txt
	packaging/build-deb.sh

test-package: binaries ## Install, use, upgrade and remove Vouch in fresh Debian 12 and 13 under systemd
	scripts/install-packages tests/package/packages.txt
	scripts/as-root tests/package/run $(BINARIES) $(TARGET_DIR)/debian-root
