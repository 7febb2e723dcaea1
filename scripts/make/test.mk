# Unit tests and mount tests, plain and under AddressSanitizer and UBSan; and the linters.

SANITIZE := -O1 -g -fsanitize=address,undefined -fno-sanitize-recover=all -fno-omit-frame-pointer

UNIT_TESTS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/unit/test_*.c))
UNIT_SUPPORT := $(patsubst %.c,$(BUILD)/%.o,$(filter-out tests/unit/test_%,$(wildcard tests/unit/*.c)))

MOUNT_SUITES ?= $(wildcard tests/mount/*.bats)
TEST_PACKAGES := run mqtt $(basename $(notdir $(wildcard scripts/packages/test*.txt)))

# The arguments of run-suites.sh that test the build in $(1). Conformance runs a second time, on
# the simulator's harsher readings of the manuals. $(2) names further suites.
suites_for = BOARDFS=$(abspath $(1))/boardfs $(UNIT_TESTS:$(BUILD)/%=$(1)/%) $(MOUNT_SUITES) $(2) \
	QUIRKS=all $(filter %conformance.bats,$(MOUNT_SUITES))

.PHONY: test test-sanitize test-programs lint

# Unit tests may look inside a folder.
$(BUILD)/tests/%.o: CPPFLAGS += -iquote src

# Check's own macros convert integers freely.
$(BUILD)/tests/unit/%.o: WARNINGS += -Wno-conversion

$(UNIT_TESTS): %: %.o $(UNIT_SUPPORT) $(BUILD)/libboardfs.a
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS) $(shell pkg-config --libs check)

# The program again, with calls that can be made to fail. See tests/mount/shortage.c.
FAILING_CALLS := malloc calloc realloc strdup open64 mmap64 mkdir rename posix_fallocate64 \
	ftruncate64 memfd_create timerfd_create eventfd signalfd epoll_create1 socket socketpair \
	pipe2 fork pthread_create gpio_get gpio_set gpio_configure fuse_session_process_buf

$(BUILD)/boardfs-shortage: $(BUILD)/src/main.o $(BUILD)/tests/mount/shortage.o $(BUILD)/libboardfs.a
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) $(FAILING_CALLS:%=-Wl,--wrap=%) -o $@ $^ $(LDLIBS)

test-programs: all $(BUILD)/boardfs-shortage $(UNIT_TESTS)

test:
	@scripts/setup.sh $(TEST_PACKAGES)
	@$(SUBMAKE) test-programs mqtt
	@scripts/run-suites.sh $(wildcard tests/clone/*.bats) $(call suites_for,$(BUILD),$(MQTT_SUITES))

test-sanitize:
	@scripts/setup.sh $(TEST_PACKAGES)
	@$(SUBMAKE) test-programs mqtt BUILD=$(BUILD)/sanitize CFLAGS='$(SANITIZE)'
	@scripts/run-suites.sh SHORTAGE_STEP=7 RELOADS=100 TOP_RATE=50000 $(call suites_for,$(BUILD)/sanitize,$(MQTT_SUITES))

lint:
	@scripts/setup.sh run test lint mqtt
	@$(SUBMAKE) all mqtt BUILD=$(BUILD)/strict WERROR=1
	@scripts/check-layers.sh $(BUILD)/strict
	@$(SUBMAKE) run-linters

.PHONY: run-linters
run-linters:
	@scripts/lint.sh -std=c11 $(ALL_CPPFLAGS) -iquote src
