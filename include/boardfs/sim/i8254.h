/* SPDX-License-Identifier: MIT */
/* The 82C54, from the other side. Any number of clock pulses takes the same time to compute. */
#ifndef BOARDFS_SIM_I8254_H
#define BOARDFS_SIM_I8254_H

#include <stdbool.h>
#include <stdint.h>

struct sim_counter {
	uint64_t rose; /* edges of OUT since the owner last zeroed these */
	uint64_t fell;
	uint32_t initial; /* the count register, 1 to the modulus; 0 until it is written */
	uint32_t element; /* the counting element */
	uint16_t held;	  /* the output latch */
	uint8_t control;  /* the low six bits of the control word; 0 until it is written */
	uint8_t out;
	uint8_t gate;
	uint8_t trigger;
	uint8_t null_count;
	uint8_t load; /* the next pulse loads the element */
	uint8_t counting;
	/* One saved byte. */
	bool expired : 1;   /* the strobe of modes 4 and 5 has been given */
	bool long_half : 1; /* in the high half of an odd count in mode 3 */
	bool unsampled : 1; /* the clock has not risen since the count was written */
	bool late : 1;	    /* a read-back would find what held and status have now */
	bool intel : 1;	    /* the quirks, which the owner sets */
	bool strict_latch : 1;
	bool whole_pulses : 1;
	uint8_t low_byte;
	uint8_t writing_high;
	uint8_t reading_high;
	uint8_t held_bytes;
	uint8_t status;
	uint8_t status_held;
};

struct sim_8254 {
	struct sim_counter counter[3];
};

void sim_8254_power_up(struct sim_8254 *chip);
uint8_t sim_8254_read(struct sim_8254 *chip, unsigned address);
void sim_8254_write(struct sim_8254 *chip, unsigned address, uint8_t value);

unsigned sim_counter_mode(const struct sim_counter *c);
void sim_counter_gate(struct sim_counter *c, bool level);
void sim_counter_clock(struct sim_counter *c, uint64_t pulses);
/* Until the next bus cycle, OUT is still as in @earlier; so is the count, if @cascaded. */
void sim_counter_lag(struct sim_counter *c, const struct sim_counter *earlier, bool cascaded);
/* How many pulses bring the @nth rising or falling edge of OUT; 0 if none ever will. */
uint64_t sim_counter_pulses_to_edge(const struct sim_counter *c, bool rising, uint64_t nth);

#endif
