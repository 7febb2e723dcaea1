# Earlier programs, from the history, for the tests of upgrades. All builds share them.

RELEASED := build/released/build/boardfs build/first-keeper/build/boardfs

# Release 0.1.0, and the first that can hand its mounts over.
build/released/build/boardfs: COMMIT := 0fa82a8
build/first-keeper/build/boardfs: COMMIT := 688060c

$(RELEASED): %/build/boardfs:
	@mkdir -p $*
	@git archive $(COMMIT) | tar -x -C $*
	@env -i PATH="$$PATH" make -s -j$(shell nproc) -C $* CFLAGS=-O0
