# The unit tests and the mount tests as 32-bit x86, against Debian's own i386 libraries.

I386_ROOT := $(abspath $(BUILD))/i386-libraries
I386_LIBDIR := $(I386_ROOT)/usr/lib/i386-linux-gnu

# Emulation is too slow for every mount suite. These cover what passes between boardfs, libfuse
# and the saved state.
GUEST_SUITES := $(patsubst %,tests/mount/%.bats,wide_types file_rules events restart)

.PHONY: test-32 test-32-guest test-32-programs

$(I386_ROOT): scripts/make/i386.mk
	@scripts/unpack-debs.sh $@ i386 libfuse3-3 libfuse3-dev libinih1 libinih-dev check \
		libsubunit0 libsubunit-dev libmodbus5 libmodbus-dev

test-32-programs: $(I386_ROOT)
	@PKG_CONFIG_SYSROOT_DIR=$(I386_ROOT) PKG_CONFIG_LIBDIR=$(I386_LIBDIR)/pkgconfig \
		$(SUBMAKE) test-programs BUILD=$(BUILD)/i386 WERROR=1 CC='$(CC) -m32' \
		LDFLAGS='-L$(I386_LIBDIR) -Wl,-rpath,$(I386_LIBDIR)'

test-32:
	@scripts/setup.sh $(TEST_PACKAGES) i386
	@if /lib/ld-linux.so.2 --version >/dev/null 2>&1; then \
		$(MAKE) --no-print-directory test-32-programs && \
		scripts/run-suites.sh SHORTAGE_STEP=5 $(call suites_for,$(BUILD)/i386); \
	else \
		echo "test-32: this kernel runs no 32-bit programs. Using QEMU, for every unit test" \
			"but only these mount suites: $(notdir $(GUEST_SUITES))"; \
		$(MAKE) --no-print-directory test-32-guest; \
	fi

test-32-guest: MOUNT_SUITES = $(GUEST_SUITES)
test-32-guest:
	@scripts/setup.sh $(TEST_PACKAGES) i386 vm
	@$(MAKE) --no-print-directory test-32-programs
	@$(SUBMAKE) $(VM)/initramfs
	@tests/vm/run-in-guest.sh $(VM) JOBS=2 scripts/run-suites.sh SHORTAGE_STEP=23 $(call suites_for,$(BUILD)/i386)
