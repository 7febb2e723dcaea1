# The program of release 0.1.0, from the history, for the tests of upgrades. All builds share it.

build/released/build/boardfs:
	@mkdir -p build/released
	@git archive 0fa82a8 | tar -x -C build/released
	@env -i PATH="$$PATH" make -s -j$(shell nproc) -C build/released CFLAGS=-O0
