# install, uninstall, the Debian packages, and their tests. See docs/getting-started/install.md.

PREFIX ?= /usr/local
BINDIR ?= $(PREFIX)/bin
DATADIR ?= $(PREFIX)/share
UNITDIR ?= $(PREFIX)/lib/systemd/system
SYSUSERSDIR ?= $(PREFIX)/lib/sysusers.d

VERSION := $(shell sed -n 's/.*define BOARDFS_VERSION "\(.*\)"/\1/p' include/boardfs/util/version.h)

INSTALL_ENV = DESTDIR='$(DESTDIR)' PREFIX='$(PREFIX)' BINDIR='$(BINDIR)' DATADIR='$(DATADIR)' \
	UNITDIR='$(UNITDIR)' SYSUSERSDIR='$(SYSUSERSDIR)' VERSION='$(VERSION)' BUILD='$(BUILD)'

DEB_DIR := $(BUILD)/deb
DEB_TREE := $(DEB_DIR)/boardfs-$(VERSION)
DEB_SOURCES := $(wildcard Makefile LICENSE README.md debian dist docs include scripts share src)

.PHONY: install uninstall deb test-install

# Whoever stages into DESTDIR is a packager, and brings the build dependencies.
install:
	@$(if $(DESTDIR),,scripts/setup.sh run man mqtt)
	@$(SUBMAKE) all man mqtt-if-possible
	@$(INSTALL_ENV) scripts/install.sh install

uninstall:
	@$(INSTALL_ENV) scripts/install.sh uninstall

# From a copy, because dpkg-buildpackage cleans its tree and writes beside it. It gets none of this
# make's variables, so that the packages have Debian's flags and paths.
deb:
	@scripts/setup.sh run man deb mqtt
	@$(RM) -r $(DEB_DIR)
	@mkdir -p $(DEB_TREE)
	@cp -R $(DEB_SOURCES) $(DEB_TREE)
	@cd $(DEB_TREE) && env -i PATH="$$PATH" DEB_BUILD_OPTIONS=noautodbgsym \
		dpkg-buildpackage --build=binary --no-sign >../build.log 2>&1 || \
		{ tail -n 40 ../build.log; exit 1; }
	@$(RM) -r $(DEB_TREE)
	@ls $(DEB_DIR)/*.deb

test-install: deb
	@scripts/setup.sh install-test broker
	@$(SUBMAKE) all man mqtt
	@BOARDFS=$(abspath $(BUILD))/boardfs DEBS=$(abspath $(DEB_DIR)) \
		scripts/run-suites.sh tests/install/*.bats
