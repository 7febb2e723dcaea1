# libFuzzer on the parsers of the configuration, of values and of the saved state.

FUZZ_SECONDS ?= 20
FUZZERS := $(patsubst %.c,$(BUILD)/%,$(wildcard tests/fuzz/fuzz_*.c))

.PHONY: fuzz fuzzers

$(FUZZERS): %: %.o $(BUILD)/tests/fuzz/subject.o $(BUILD)/libboardfs.a
	$(CC) $(ALL_CFLAGS) -fsanitize=fuzzer $(LDFLAGS) -o $@ $^ $(LDLIBS)

fuzzers: $(FUZZERS)

fuzz:
	@scripts/setup.sh run fuzz
	@$(SUBMAKE) fuzzers BUILD=$(BUILD)/fuzz CC=clang WARNINGS= \
		CFLAGS='$(SANITIZE) -fsanitize=fuzzer-no-link'
	@tests/fuzz/run.sh $(BUILD)/fuzz $(FUZZ_SECONDS)
