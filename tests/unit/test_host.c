// SPDX-License-Identifier: MIT
/* Reading /proc/ioports. */
#include <string.h>

#include "rig.h"
#include "transport/internal.h"

static const char pc[] = "0000-0cf7 : PCI Bus 0000:00\n"
			 "  0000-001f : dma1\n"
			 "  0170-0177 : 0000:00:01.1\n"
			 "    0170-0177 : ata_piix\n"
			 "  0200-02ff : PCI Bus 0000:01\n"
			 "    0200-027f : PCI Bus 0000:02\n"
			 "      0240-024f : ne2k\n"
			 "    02f8-02ff : serial\n"
			 "  0376-0376 : 0000:00:01.1\n"
			 "  03c0-03df : vga+\n"
			 "0cf8-0cff : PCI conf1\n"
			 "0d00-ffff : PCI Bus 0000:00\n";

/* As a process without CAP_SYS_ADMIN sees it. */
static const char hidden[] = "0000-0000 : PCI Bus 0000:00\n"
			     "  0000-0000 : dma1\n";

static const struct {
	const char *ioports;
	unsigned base;
	unsigned size;
	int result;
	const char *message;
} cases[] = {
	{ pc, 0x300, 32, 0, "" },
	{ pc, 0x200, 16, 0, "" },
	{ pc, 0x230, 16, 0, "" },
	{ pc, 0x250, 16, 0, "" },
	{ pc, 0x2f0, 8, 0, "" },
	{ pc, 0x2f0, 9, -EBUSY, "ports 0x2f8-0x2ff belong to 'serial'" },
	{ pc, 0x24f, 4, -EBUSY, "ports 0x240-0x24f belong to 'ne2k'" },
	{ pc, 0x160, 32, -EBUSY, "ports 0x170-0x177 belong to '0000:00:01.1'" },
	{ pc, 0x370, 12, -EBUSY, "ports 0x376-0x376" },
	{ pc, 0x3d0, 12, -EBUSY, "'vga+'" },
	{ pc, 0xcf0, 16, -EBUSY, "'PCI conf1'" },
	{ "00000300-0000030f : wide", 0x300, 16, -EBUSY, "ports 0x300-0x30f belong to 'wide'" },
	{ "0300-030f : a : b\n", 0x300, 16, -EBUSY, "'a : b'" },
	{ "\nnonsense\n0300\n0300-\n", 0x300, 16, 0, "" },
	{ hidden, 0x300, 16, -EPERM, "hides its addresses" },
};

START_TEST(only_a_driver_on_the_same_ports_is_a_claim)
{
	FILE *const ioports = fmemopen((char *)cases[_i].ioports, strlen(cases[_i].ioports), "r");
	struct error err = { "" };

	ck_assert_int_eq(host_check_claims(ioports, cases[_i].base, cases[_i].size, &err),
			 cases[_i].result);
	ck_assert_msg(strstr(err.text, cases[_i].message), "the message is: %s", err.text);
	fclose(ioports);
}
END_TEST

START_TEST(a_kernel_without_one_bus_suggests_the_other)
{
	struct error err;

	ck_assert_int_eq(host_explain_denial("ioperm", ENOSYS, &err), -ENOSYS);
	ck_assert_ptr_nonnull(strstr(err.text, "try bus = devport"));
	ck_assert_int_eq(host_explain_denial("/dev/port", ENXIO, &err), -ENXIO);
	ck_assert_ptr_nonnull(strstr(err.text, "try bus = ioport"));
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, only_a_driver_on_the_same_ports_is_a_claim, 0,
			    ARRAY_SIZE(cases));
	tcase_add_test(tests, a_kernel_without_one_bus_suggests_the_other);
}
