# The unit tests and the mount tests as 32-bit x86, against Debian's own i386 libraries.

I386_ROOT := $(abspath $(BUILD))/i386-libraries
I386_LIBDIR := $(I386_ROOT)/usr/lib/i386-linux-gnu
I386_SUITES ?= $(wildcard tests/mount/*.bats)

.PHONY: test-32 test-32-programs

$(I386_ROOT): scripts/fetch-i386.sh
	@scripts/fetch-i386.sh $@
	@touch $@

test-32-programs: $(I386_ROOT)
	@PKG_CONFIG_SYSROOT_DIR=$(I386_ROOT) PKG_CONFIG_LIBDIR=$(I386_LIBDIR)/pkgconfig \
		$(SUBMAKE) test-programs BUILD=$(BUILD)/i386 WERROR=1 CC='$(CC) -m32' \
		LDFLAGS='-L$(I386_LIBDIR) -Wl,-rpath,$(I386_LIBDIR)'

test-32:
	@scripts/setup.sh run i386 $(basename $(notdir $(wildcard scripts/packages/test*.txt)))
	@$(MAKE) --no-print-directory test-32-programs
	@BOARDFS=$(abspath $(BUILD))/i386/boardfs scripts/run-suites.sh \
		$(UNIT_TESTS:$(BUILD)/%=$(BUILD)/i386/%) $(I386_SUITES)
