# Compiles and links the program for the systems that no test runs on. See docs/development/portability.md.

PORTABLE := $(abspath $(BUILD))/portable
PLATFORMS := armv5 i486 musl
ARM_ROOT := $(PORTABLE)/armel-libraries
OLDEST_ROOT := $(PORTABLE)/debian11-libraries
MUSL_HEADERS := $(PORTABLE)/musl-headers
SYSROOT_PACKAGES := libc6 libc6-dev linux-libc-dev libgcc-s1 libatomic1 libfuse3-3 libfuse3-dev \
	libinih1 libinih-dev libmodbus5 libmodbus-dev

.PHONY: test-portable $(PLATFORMS:%=portable-%)

# $(call build_for,PLATFORM)
build_for = $(SUBMAKE) all BUILD=$(BUILD)/portable/$(1) CFLAGS=-O0 WERROR=1

# $(call cross_build,PLATFORM,TRIPLET,PROCESSOR): against the libraries in $<. By
# clang, since Debian's cross compilers cannot be installed beside gcc-multilib.
cross_build = PKG_CONFIG_SYSROOT_DIR=$< PKG_CONFIG_LIBDIR=$</usr/lib/$(2)/pkgconfig \
	$(call build_for,$(1)) LDFLAGS=-fuse-ld=lld \
	CC='clang --target=$(2) -march=$(3) --sysroot=$< -Wno-atomic-alignment'

$(ARM_ROOT): scripts/make/portable.mk
	@scripts/unpack-debs.sh $@ armel $(SYSROOT_PACKAGES) libgcc-12-dev

portable-armv5: $(ARM_ROOT)
	@$(call cross_build,armv5,arm-linux-gnueabi,armv5te)

# Debian 11 has the oldest libraries that are supported.
$(OLDEST_ROOT): scripts/make/portable.mk
	@DEBIAN_RELEASE=bullseye scripts/unpack-debs.sh $@ i386 $(SYSROOT_PACKAGES) libgcc-10-dev

portable-i486: $(OLDEST_ROOT)
	@$(call cross_build,i486,i386-linux-gnu,i486)
	@$(call cross_build,i486,i386-linux-gnu,i486) MODBUS=no

# The headers that musl lacks, without glibc's that lie beside them.
$(MUSL_HEADERS):
	@mkdir -p $@
	@ln -s $(addprefix /usr/include/,linux asm-generic $(shell $(CC) -print-multiarch)/asm ini.h) $@

# Debian has no libfuse, inih or libmodbus for musl. With glibc's, the link shows that musl has all that
# boardfs itself calls, but the result cannot run.
portable-musl: $(MUSL_HEADERS)
	@$(call build_for,musl) CC=musl-gcc CPPFLAGS='-isystem $<' LDFLAGS=-Wl,--allow-shlib-undefined \
		LIBRARY_LIBS='$(foreach name,$(LIBRARIES:lib%=%),$(shell $(CC) -print-file-name=lib$(name).so))'

test-portable:
	@scripts/setup.sh run portable
	@passed=0 failed=0; \
	for platform in $(PLATFORMS); do \
		if $(MAKE) --no-print-directory portable-$$platform; then \
			echo "$$platform: builds"; passed=$$((passed + 1)); \
		else \
			failed=$$((failed + 1)); \
		fi; \
	done; \
	echo "$$passed passed, $$failed failed"; [ $$failed -eq 0 ]
