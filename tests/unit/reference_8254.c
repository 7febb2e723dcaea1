// SPDX-License-Identifier: MIT
#include "reference_8254.h"

static void drive(struct reference *r, bool level)
{
	if (level != r->out)
		++*(level ? &r->rises : &r->falls);
	r->out = level;
}

static void count_down(struct reference *r)
{
	r->ce--;
	for (unsigned shift = 0; r->bcd && shift < 16; shift += 4)
		if ((r->ce >> shift & 15) == 15)
			r->ce -= 6 << shift;
}

static void load(struct reference *r)
{
	r->ce = r->cr;
	r->null_count = false;
	r->written = false;
	r->running = true;
	r->strobe_due = true;
}

void reference_control(struct reference *r, unsigned mode, bool bcd)
{
	r->mode = mode;
	r->bcd = bcd;
	r->null_count = true;
	r->half_written = r->armed = r->written = r->running = r->triggered = false;
	drive(r, mode != 0);
}

void reference_write(struct reference *r, uint8_t byte)
{
	r->half_written = !r->half_written;
	if (r->half_written) {
		r->first_byte = byte;
		if (r->mode == 0) {
			r->running = r->written = false;
			drive(r, false);
		}
		return;
	}
	r->cr = byte << 8 | r->first_byte;
	r->null_count = r->armed = r->written = true;
}

void reference_gate(struct reference *r, bool level)
{
	r->triggered |= level && !r->gate;
	r->gate = level;
	if (!level && (r->mode == 2 || r->mode == 3))
		drive(r, true);
}

/* Modes 0 and 1: OUT is low from the start until the count reaches zero. */
static void pulse_one_shot(struct reference *r, bool start, bool enabled)
{
	if (start) {
		load(r);
		drive(r, false);
	} else if (r->running && enabled) {
		count_down(r);
		if (!r->ce)
			drive(r, true);
	}
}

/* Modes 4 and 5: OUT is low for the one pulse at which the count first reaches zero. */
static void pulse_strobe(struct reference *r, bool start, bool enabled)
{
	drive(r, true);
	if (start) {
		load(r);
	} else if (r->running && enabled) {
		count_down(r);
		if (!r->ce && r->strobe_due) {
			r->strobe_due = false;
			drive(r, false);
		}
	}
}

static void pulse_rate(struct reference *r)
{
	if (r->ce == 1)
		load(r);
	else
		count_down(r);
	drive(r, r->ce != 1);
}

static void pulse_square(struct reference *r)
{
	const unsigned odd_step = r->out ? 1 : 3;

	for (unsigned step = r->ce % 2 ? odd_step : 2; step; step--)
		count_down(r);
	if (!r->ce) {
		drive(r, !r->out);
		load(r);
	}
}

void reference_pulse(struct reference *r)
{
	const bool trigger = r->triggered && r->armed;

	r->triggered = false;
	if (r->mode == 0)
		pulse_one_shot(r, r->written, r->gate);
	else if (r->mode == 1)
		pulse_one_shot(r, trigger, true);
	else if (r->mode == 4)
		pulse_strobe(r, r->written, r->gate);
	else if (r->mode == 5)
		pulse_strobe(r, trigger, true);
	else if (trigger || (r->written && !r->running))
		load(r);
	else if (r->running && r->gate)
		(r->mode == 2 ? pulse_rate : pulse_square)(r);
}
