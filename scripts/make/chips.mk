# GPIO chips, PCI cards and memory buses on a real kernel, under QEMU.

CHIPS_SUITES ?= tests/mount/conformance.bats $(wildcard tests/chips/*.bats)
CHIP_MODULES := $(BUILD)/vm/modules/gpio-sim.ko

.PHONY: test-chips bench-chips chips-guest

$(CHIP_MODULES): tests/chips/build-modules.sh tests/chips/kmod/i2c_model.c $(BUILD)/vm/kernel/release
	$< $(BUILD)/vm/kernel $(@D)

chips-guest: $(BUILD)/vm/initramfs $(CHIP_MODULES)

# One suite at a time, since they share the guest's chips, cards and trace.
test-chips:
	@scripts/setup.sh $(TEST_PACKAGES) vm chips
	@$(SUBMAKE) chips-guest
	@tests/chips/run.sh $(BUILD) env JOBS=1 scripts/run-suites.sh $(CHIPS_SUITES)

bench-chips:
	@scripts/setup.sh run vm chips
	@$(SUBMAKE) chips-guest
	@tests/chips/run.sh $(BUILD) tests/chips/bench.sh
