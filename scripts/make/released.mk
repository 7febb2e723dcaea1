# The tests of upgrades. They build earlier releases from the history, so they need a full clone.

FIRST_RELEASE := 0fa82a8
FIRST_KEEPER := 688060c
LAST_RELEASE := 2f92fe1

RELEASED := build/released/build/boardfs build/first-keeper/build/boardfs \
	build/last-release/build/boardfs
RELEASED_DEBS := build/released-deb/boardfs.deb build/last-release-deb/boardfs.deb

build/released/build/boardfs build/released-deb/boardfs.deb: COMMIT := $(FIRST_RELEASE)
build/first-keeper/build/boardfs: COMMIT := $(FIRST_KEEPER)
build/last-release/build/boardfs build/last-release-deb/boardfs.deb: COMMIT := $(LAST_RELEASE)

$(RELEASED): %/build/boardfs:
	@mkdir -p $*
	@git archive $(COMMIT) | tar -x -C $*
	@env -i PATH="$$PATH" make -s -j$(shell nproc) -C $* CFLAGS=-O0

# By that release's own rules, in a tree of its own.
$(RELEASED_DEBS):
	@mkdir -p $(@D)/tree
	@git archive $(COMMIT) | tar -x -C $(@D)/tree
	@env -i PATH="$$PATH" make -s -C $(@D)/tree deb >/dev/null || \
		{ tail -n 40 $(@D)/tree/build/deb/build.log; exit 1; }
	@mv $(@D)/tree/build/deb/boardfs_*.deb $@
	@$(RM) -r $(@D)/tree

.PHONY: test-upgrade
test-upgrade:
	@scripts/setup.sh $(TEST_PACKAGES)
	@$(SUBMAKE) all $(RELEASED)
	@$(SUBMAKE) all BUILD=$(BUILD)/sanitize CFLAGS='$(SANITIZE)'
	@scripts/run-suites.sh BOARDFS=$(abspath $(BUILD))/boardfs tests/upgrade/*.bats \
		BOARDFS=$(abspath $(BUILD))/sanitize/boardfs tests/upgrade/*.bats
