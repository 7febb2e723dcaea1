# The real binary and the kernel module on a real kernel, under QEMU.

VM := $(BUILD)/vm
VM_KERNEL := $(VM)/kernel/release
VM_MODULE := $(VM)/kmod/boardfs_irq.ko
VM_MODULE_SOURCES := $(filter-out %.mod.c,$(wildcard src/kmod/*.[ch] src/kmod/Kbuild src/kmod/Makefile))
VM_PROGRAMS := $(VM)/pit $(VM)/edges $(VM)/dma

$(VM_KERNEL): tests/vm/fetch-kernel.sh
	tests/vm/fetch-kernel.sh $(@D)

# From a copy, since Kbuild writes beside the source; and without our CFLAGS and other variables.
$(VM_MODULE): $(VM_MODULE_SOURCES) $(VM_KERNEL)
	$(RM) -r $(@D)
	mkdir -p $(@D)
	cp $(filter src/%,$^) $(@D)
	env -i PATH="$$PATH" make -s -C $(@D) KDIR=$(abspath $(VM)/kernel/headers) \
		W=1 KCFLAGS=-Werror CONFIG_DEBUG_INFO_BTF_MODULES=

$(VM_PROGRAMS): $(VM)/%: $(BUILD)/tests/vm/%.o $(BUILD)/libboardfs.a
	$(CC) $(ALL_CFLAGS) $(LDFLAGS) -o $@ $^ $(LDLIBS)

$(VM)/initramfs: tests/vm/make-initramfs.sh $(wildcard tests/vm/guest/*) \
		$(VM_MODULE) $(BUILD)/boardfs $(VM_PROGRAMS)
	$< $(VM) $(BUILD)/boardfs $(VM_PROGRAMS)

.PHONY: test-vm
test-vm:
	@scripts/setup.sh $(TEST_PACKAGES) vm
	@$(SUBMAKE) $(VM)/initramfs
	@tests/vm/run.sh $(VM)
