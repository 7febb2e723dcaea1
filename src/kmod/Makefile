# SPDX-License-Identifier: MIT OR GPL-2.0-only
# Builds the module by hand, for the running kernel or the one in KDIR. DKMS needs only Kbuild.

KDIR ?= /lib/modules/$(shell uname -r)/build

.PHONY: modules modules_install clean
modules modules_install clean:
	$(MAKE) -C $(KDIR) M=$(CURDIR) $@
