# What the targets of .ci/run share: the packages, the program, the broker and the i386 libraries.

.PHONY: ci-setup
ci-setup:
	@scripts/setup.sh $(filter-out bench,$(basename $(notdir $(wildcard scripts/packages/*.txt))))
	@$(SUBMAKE) all build/mosquitto build/promtool $(RELEASED) $(I386_ROOT)
