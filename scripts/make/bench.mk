# The benchmark: boardfs beside a FUSE daemon that does nothing, and beside OWFS.

BENCH_TOOLS := $(BUILD)/tests/bench/null_fs $(BUILD)/tests/bench/stopwatch

.PHONY: bench bench-tools

$(BENCH_TOOLS): %: %.o $(BUILD)/libboardfs.a
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

bench-tools: all $(BENCH_TOOLS)

# BENCH names the parts to run; the default is all of them.
bench:
	@scripts/setup.sh run bench
	@$(SUBMAKE) bench-tools
	@tests/bench/fetch-owfs.sh $(BUILD)/owfs
	@python3 -B tests/bench/bench.py $(BUILD) $(BENCH)
