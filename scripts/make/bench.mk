# The benchmark: boardfs beside a FUSE daemon that does nothing, and beside OWFS.

BENCH_TOOLS := $(BUILD)/tests/bench/null_fs $(BUILD)/tests/bench/stopwatch $(BUILD)/tests/bench/metronome

.PHONY: bench bench-tools

$(BENCH_TOOLS): %: %.o $(BUILD)/libboardfs.a
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

bench-tools: all $(BENCH_TOOLS)

$(BUILD)/owfs:
	@scripts/unpack-debs.sh $@ native owfs-fuse libow-3.2-4 libfuse2

# BENCH names the parts to run; the default is all of them.
bench: $(BUILD)/owfs
	@scripts/setup.sh run bench mqtt broker
	@$(SUBMAKE) bench-tools
	@python3 -B tests/bench/bench.py $(BUILD) $(BENCH)
