# The unit tests and the mount tests as 32-bit x86, against Debian's own i386 libraries.

I386_ROOT := $(abspath $(BUILD))/i386-libraries
I386_LIBDIR := $(I386_ROOT)/usr/lib/i386-linux-gnu

.PHONY: test-32 test-32-programs

$(I386_ROOT):
	@scripts/unpack-debs.sh $@ i386 libfuse3-3 libfuse3-dev libinih1 libinih-dev check \
		libsubunit0 libsubunit-dev

test-32-programs: $(I386_ROOT)
	@PKG_CONFIG_SYSROOT_DIR=$(I386_ROOT) PKG_CONFIG_LIBDIR=$(I386_LIBDIR)/pkgconfig \
		$(SUBMAKE) test-programs BUILD=$(BUILD)/i386 WERROR=1 CC='$(CC) -m32' \
		LDFLAGS='-L$(I386_LIBDIR) -Wl,-rpath,$(I386_LIBDIR)'

test-32:
	@scripts/setup.sh $(TEST_PACKAGES) i386
	@$(MAKE) --no-print-directory test-32-programs
	@scripts/run-suites.sh $(call suites_for,$(BUILD)/i386)
