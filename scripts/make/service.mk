# The packages and their service under Debian's systemd, in QEMU.

SERVICE_SUITES ?= $(wildcard tests/service/*.bats)
DEBIAN_ROOT := $(BUILD)/vm/debian.img

.PHONY: test-service

$(DEBIAN_ROOT): tests/service/make-debian.sh
	$< $@

test-service:
	@scripts/setup.sh run man deb vm service
	@$(SUBMAKE) $(DEBIAN_ROOT) deb $(RELEASED_DEBS) $(BUILD)/vm/initramfs
	@JOBS=$${JOBS:-$$(nproc)} NO_SUDO=1 scripts/run-suites.sh VM_DIR=$(abspath $(BUILD)/vm) \
		DEBS=$(abspath $(DEB_DIR)) $(SERVICE_SUITES)
