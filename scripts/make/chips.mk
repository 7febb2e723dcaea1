# GPIO chips, PCI cards and memory buses on a real kernel, under QEMU.

CHIPS_SUITES ?= tests/mount/conformance.bats $(wildcard tests/chips/*.bats)
GPIO_SIM := $(BUILD)/vm/gpio-sim/gpio-sim.ko

.PHONY: test-chips bench-chips chips-guest

$(GPIO_SIM): tests/chips/build-gpio-sim.sh $(BUILD)/vm/kernel/release
	$< $(BUILD)/vm/kernel $(@D)

chips-guest: $(BUILD)/vm/initramfs $(GPIO_SIM)

# One suite at a time, since they share the guest's chips, cards and trace.
test-chips:
	@scripts/setup.sh $(TEST_PACKAGES) vm chips
	@$(SUBMAKE) chips-guest
	@tests/chips/run.sh $(BUILD) env JOBS=1 scripts/run-suites.sh $(CHIPS_SUITES)

bench-chips:
	@scripts/setup.sh run vm chips
	@$(SUBMAKE) chips-guest
	@tests/chips/run.sh $(BUILD) tests/chips/bench.sh
