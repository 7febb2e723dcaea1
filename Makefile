# boardfs. The main targets are run, stop, test and install; README.md describes them.

BUILD ?= build
CFLAGS ?= -O2 -g

# MODBUS=no leaves out libmodbus, and with it every Modbus bus but the simulator.
MODBUS ?= yes
WITH_MODBUS := $(filter-out no,$(MODBUS))

LIBRARIES := fuse3 inih $(if $(WITH_MODBUS),libmodbus)
WARNINGS := -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes \
	-Wno-psabi
TIME_BITS := -D_TIME_BITS=64
DEFINES = -D_GNU_SOURCE -D_FILE_OFFSET_BITS=64 $(TIME_BITS) $(if $(WITH_MODBUS),-DWITH_LIBMODBUS)

# $(call once,NAME,COMMAND): its output, asked for at NAME's first use and no sooner, since the
# set-up script may have just installed the compiler and the libraries.
once = $(eval $(1) := $$(shell $(2)))$($(1))

# pkg-config gives no flags at all if one library is missing, so the compiler would blame the first.
MISSING = $(shell command -v pkg-config >/dev/null || { echo pkg-config; exit; }; \
	for name in $(LIBRARIES); do pkg-config --exists $$name || echo $$name; done)
require = $(if $(1),$(error cannot find $(1). On Debian, install \
	$(patsubst libpkg-config-dev,pkg-config,$(patsubst %,lib%-dev,$(1:lib%=%))), or use `make run`, which does that))

LIBRARY_CFLAGS = $(call require,$(MISSING))$(call once,LIBRARY_CFLAGS,pkg-config --cflags $(LIBRARIES))
LIBRARY_LIBS = $(call once,LIBRARY_LIBS,pkg-config --libs $(LIBRARIES))
ATOMIC_LIBS = $(call once,ATOMIC_LIBS,scripts/atomic-libs.sh $$(CC) $$(CFLAGS) $$(LDFLAGS))

ALL_CPPFLAGS = $(DEFINES) -Iinclude $(patsubst -I%,-isystem %,$(LIBRARY_CFLAGS)) $(CPPFLAGS)
ALL_CFLAGS = -std=c11 -pthread -pipe $(WARNINGS) $(if $(WERROR),-Werror) $(CFLAGS)
LDLIBS = $(LIBRARY_LIBS) $(ATOMIC_LIBS)

SOURCES := $(filter-out src/kmod/% src/mqtt/%,$(wildcard src/*/*.c))
OBJECTS := $(SOURCES:%.c=$(BUILD)/%.o)
SUBMAKE = $(MAKE) --no-print-directory -s -j$(shell nproc)

.DEFAULT_GOAL := all
.PHONY: all run stop clean

all: $(BUILD)/boardfs

$(BUILD)/boardfs: $(BUILD)/src/main.o $(BUILD)/libboardfs.a
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

$(BUILD)/libboardfs.a: $(OBJECTS)
	$(RM) $@
	$(AR) rcs $@ $^

# libfuse takes struct stat with the system's default time_t, which has 32 bits on i386. The files
# that talk to it must agree, and share no time_t with the others.
$(patsubst %.c,$(BUILD)/%.o,$(wildcard src/fuse/*.c)): TIME_BITS :=

# The one file that depends on MODBUS is built again when that changes.
$(BUILD)/src/transport/modbus_link.o: $(BUILD)/modbus-$(MODBUS)
$(BUILD)/modbus-$(MODBUS):
	@mkdir -p $(@D)
	@$(RM) $(BUILD)/modbus-yes $(BUILD)/modbus-no
	@touch $@

$(BUILD)/%.o: %.c
	$(if $(wildcard $(@D)/.),,@mkdir -p $(@D))
	$(CC) $(ALL_CPPFLAGS) $(ALL_CFLAGS) -MMD -MP -c -o $@ $<

run:
	@scripts/setup.sh run
	@$(SUBMAKE) all
	@scripts/tour.sh $(BUILD)/boardfs

stop:
	@$(BUILD)/boardfs unmount mountpoints.ini

clean:
	$(RM) -r $(BUILD)

include $(wildcard scripts/make/*.mk)
-include $(wildcard $(BUILD)/src/*.d $(BUILD)/src/*/*.d $(BUILD)/tests/*/*.d)
