// SPDX-License-Identifier: MIT
/* The 8255 boards' jumpers and pinout files, against the manuals' switch and connector tables. */
#include <stdio.h>
#include <string.h>

#include "rig.h"

static const struct {
	const char *model, *keys, *line;
} positions[] = {
	/* DM5806: switch 5 is address bit 8, and open is 1. */
	{ "dm5806", "", "S1: 5=open 4=closed 3=closed 2=closed 1=closed (base 0x300)" },
	{ "dm5806", "base = 0x200", "S1: 5=closed 4=closed 3=closed 2=closed 1=closed" },
	{ "dm5806", "base = 0x390", "S1: 5=open 4=open 3=closed 2=closed 1=open" },
	{ "dm5806", "base = 0x3f0", "S1: 5=open 4=open 3=open 2=open 1=open" },
	{ "dm5806", "", "S2: all open\nJP1: 2-3\nJP2: 2-3\nP3: no IRQ jumper\n" },
	{ "dm5806", "", "P4: EXT\nP5: CLK0=OSC CLK1=OT0 CLK2=OT1\nPA: no pack\nPB: no pack\n" },
	{ "dm5806", "buffer_bypass = yes", "S2: all closed\nJP1: 1-2\nJP2: 1-2\n" },
	{ "dm5806", "irq = 5", "P3: IRQ5\n" },
	{ "dm6806", "irq = 11", "P7: IRQ11\n" },
	{ "dm5806", "irq_source = counter1", "P4: OT1\n" },
	{ "dm5806", "irq_source = pc3", "P4: PC3\n" },
	{ "dm5806", "counter0/clock = external\ncounter1/clock = internal",
	  "P5: CLK0=EC0 CLK1=OSC CLK2=OT1\n" },
	/* The manual's figure 1-10. */
	{ "dm5806", "port0/pull = up\nport2/pull = bit0=down bit1=down bit2=down bit3=down",
	  "PA: pack soldered to V (up)\nPB: no pack\nPCL: pack soldered to G (down)\nPCH: no pack" },
	{ "dm5806", "counter_wiring = yes", "P6: pins 15, 11 and 16 wired together" },

	{ "onyx-mm", "base = 0x220",
	  "J6: 9=open 8=installed 7=installed 6=installed 5=open 4=installed" },
	{ "onyx-mm", "base = 0x2d0", "J6: 9=open 8=installed 7=open 6=open 5=installed 4=open" },
	{ "onyx-mm", "", "J6: 9=open 8=open 7=installed 6=installed 5=installed 4=installed" },
	{ "onyx-mm", "base = 0x3e0", "J6: 9=open 8=open 7=open 6=open 5=open 4=installed" },
	{ "onyx-mm", "irq = 5\nirq1 = none\nirq2 = 7", "J7: IRQ5\nJ8: no IRQ jumper\nJ9: IRQ7\n" },
	{ "onyx-mm", "counter_wiring = yes", "J5: pins 6, 3 and 7 wired together" },

	{ "104-dio-48s", "base = 0x3e0", "A9=off A8=off A7=off A6=off A5=off" },
	{ "104-dio-48s", "", "A9=off A8=off A7=on A6=on A5=on" },
	{ "104-dio-48s", "base = 0x2c0", "A9=off A8=on A7=off A6=off A5=on" },
	{ "104-dio-24s", "base = 0x100", "A9=on A8=off A7=on A6=on A5=on" },
	{ "104-dio-48s", "irq = 15", "Interrupt: IRQ15" },
	{ "104-dio-48s", "counters = yes\ncounter_wiring = yes", "P2: pins 6, 2 and 7 wired" },
};

START_TEST(jumpers_are_as_in_the_switch_tables)
{
	struct rig *const rig = rig_open(positions[_i].model, positions[_i].keys);
	const char *const jumpers = rig_read(rig, "jumpers");

	ck_assert_msg(strstr(jumpers, positions[_i].line), "no '%s' in '%s'", positions[_i].line,
		      jumpers);
	rig_close(rig);
}
END_TEST

/* Signals in the order of their pins. On a 50-pin connector only the odd pins are listed. */
static const struct connector {
	const char *model, *name;
	unsigned first_port;
	const char *second; /* pin 2 of 50; the later even pins are ground */
	const char *signals;
} connectors[] = {
	{ "dm5806", "P2", 0, "EXTINT",
	  "PC0 PC1 PC2 PC3 PC4 PC5 PC6 PC7 PB0 PB1 PB2 PB3 PB4 PB5 PB6 PB7 PA0 PA1 PA2 PA3 PA4 PA5 PA6 PA7 +5V" },
	{ "dm6806", "P6", 0, NULL,
	  "PC0 PC1 PC2 PC3 PC4 PC5 PC6 PC7 GND CLK0 GATE0 OUT0 CLK1 GATE1 OUT1 CLK2 GATE2 OUT2 GND GND" },
	{ "onyx-mm", "J3", 0, "GND",
	  "1A7 1A6 1A5 1A4 1A3 1A2 1A1 1A0 1C7 1C6 1C5 1C4 1C3 1C2 1C1 1C0 1B7 1B6 1B5 1B4 1B3 1B2 1B1 1B0 +5V" },
	{ "onyx-mm", "J4", 3, "GND",
	  "2A7 2A6 2A5 2A4 2A3 2A2 2A1 2A0 2C7 2C6 2C5 2C4 2C3 2C2 2C1 2C0 2B7 2B6 2B5 2B4 2B3 2B2 2B1 2B0 +5V" },
	{ "onyx-mm", "J5", 0, NULL,
	  "IN0 IN1 GATE0 GATE1 OUT0 OUT1 IN2 EXTINT GATE2 GND OUT2 GND +5V GND" },
	{ "104-dio-24s", "P3", 0, "GND",
	  "PC7 PC6 PC5 PC4 PC3 PC2 PC1 PC0 PB7 PB6 PB5 PB4 PB3 PB2 PB1 PB0 PA7 PA6 PA5 PA4 PA3 PA2 PA1 PA0 +5V" },
	{ "104-dio-48s", "P4", 3, "GND",
	  "PC7 PC6 PC5 PC4 PC3 PC2 PC1 PC0 PB7 PB6 PB5 PB4 PB3 PB2 PB1 PB0 PA7 PA6 PA5 PA4 PA3 PA2 PA1 PA0 +5V" },
	{ "104-dio-48s", "P2", 0, NULL, "CLK0 GATE0 OUT0 1MHz GATE1 OUT1 CLK2 GATE2 OUT2 GND" },
	{ "104-dio-24s", "P4", 0, NULL, "" },
};

static void expect_pin(const struct connector *connector, unsigned pin, const char *signal,
		       struct text *out)
{
	const char last = signal[strlen(signal) - 1];

	text_printf(out, "connector=%s pin=%u signal=%s", connector->name, pin, signal);
	if (strlen(signal) == 3 && signal[1] >= 'A' && signal[1] <= 'C')
		text_printf(out, " path=port%u/bit%c", connector->first_port + signal[1] - 'A',
			    last);
	else if (!strcmp(signal, "1MHz"))
		text_puts(out, " path=counter1");
	else if (last >= '0' && last <= '2')
		text_printf(out, " path=counter%c", last);
	text_puts(out, "\n");
}

START_TEST(pinout_is_as_in_the_connector_tables)
{
	const struct connector *const connector = &connectors[_i];
	struct rig *const rig =
		rig_open(connector->model, *connector->model == '1' ? "counters = yes" : "");
	struct text expected = { 0 };
	struct text found = { 0 };
	char prefix[32];
	char signal[8];
	unsigned pin = 1;
	int used;

	for (const char *at = connector->signals; sscanf(at, "%7s%n", signal, &used) == 1;
	     at += used) {
		expect_pin(connector, pin++, signal, &expected);
		if (connector->second) {
			expect_pin(connector, pin, pin == 2 ? connector->second : "GND", &expected);
			pin++;
		}
	}
	snprintf(prefix, sizeof(prefix), "connector=%s ", connector->name);
	for (const char *at = rig_read(rig, "pinout"); (at = strstr(at, prefix)); at++)
		text_printf(&found, "%.*s\n", (int)strcspn(at, "\n"), at);
	ck_assert_msg(!strcmp(text_string(&found), text_string(&expected)), "found %.1900s",
		      text_string(&found));
	text_free(&expected);
	text_free(&found);
	rig_close(rig);
}
END_TEST

START_TEST(pinout_names_a_line_on_each_of_its_pins)
{
	struct rig *const rig = rig_open("dm5806", "[board.lines.lamp]\nline = port2/bit1");
	const char *const pinout = rig_read(rig, "pinout");

	ck_assert_ptr_nonnull(strstr(pinout, "P2 pin=3 signal=PC1 path=port2/bit1 line=lamp\n"));
	ck_assert_ptr_nonnull(strstr(pinout, "P6 pin=2 signal=PC1 path=port2/bit1 line=lamp\n"));
	rig_close(rig);
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, jumpers_are_as_in_the_switch_tables, 0, ARRAY_SIZE(positions));
	tcase_add_loop_test(tests, pinout_is_as_in_the_connector_tables, 0, ARRAY_SIZE(connectors));
	tcase_add_test(tests, pinout_names_a_line_on_each_of_its_pins);
}
