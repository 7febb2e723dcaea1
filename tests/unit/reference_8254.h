/* SPDX-License-Identifier: MIT */
/* One 82C54 counter, a clock pulse at a time, straight from the data sheet's mode definitions. */
#ifndef BOARDFS_TESTS_UNIT_REFERENCE_8254_H
#define BOARDFS_TESTS_UNIT_REFERENCE_8254_H

#include <stdbool.h>
#include <stdint.h>

struct reference {
	unsigned mode;
	bool bcd;
	bool gate;
	bool out;
	bool null_count;
	uint16_t cr; /* the count register and the counting element, as the bus sees them */
	uint16_t ce;
	uint8_t first_byte;
	bool half_written;
	bool armed;   /* it has had a count since its control word */
	bool written; /* and the next pulse will load it */
	bool running;
	bool triggered;
	bool strobe_due;
	unsigned rises;
	unsigned falls;
};

void reference_control(struct reference *r, unsigned mode, bool bcd);
/* Counts are written low byte first, then high byte. */
void reference_write(struct reference *r, uint8_t byte);
void reference_gate(struct reference *r, bool level);
void reference_pulse(struct reference *r);

#endif
