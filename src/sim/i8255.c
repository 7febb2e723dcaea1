// SPDX-License-Identifier: MIT
/* The simulated 82C55A. */
#include "internal.h"

enum {
	A,
	B,
	C,
	CONTROL
};

/* Where a port's handshake signals are in port C; 0 for those that its mode does not use. */
struct roles {
	unsigned intr, stb, ibf, ack, obf;
};

static bool bidirectional(const struct sim_8255 *chip)
{
	return chip->control & 0x40;
}

static struct roles roles_of(const struct sim_8255 *chip, unsigned port)
{
	if (port == B && (chip->control & 0x04))
		return chip->control & 0x02
			       ? (struct roles){ .intr = 0x01,
						 .stb = 0x04,
						 .ibf = 0x02,
						 .ack = 0,
						 .obf = 0 }
			       : (struct roles){
					 .intr = 0x01, .stb = 0, .ibf = 0, .ack = 0x04, .obf = 0x02
				 };
	if (port == A && bidirectional(chip))
		return (struct roles){
			.intr = 0x08, .stb = 0x10, .ibf = 0x20, .ack = 0x40, .obf = 0x80
		};
	if (port == A && (chip->control & 0x20))
		return chip->control & 0x10
			       ? (struct roles){ .intr = 0x08,
						 .stb = 0x10,
						 .ibf = 0x20,
						 .ack = 0,
						 .obf = 0 }
			       : (struct roles){
					 .intr = 0x08, .stb = 0, .ibf = 0, .ack = 0x40, .obf = 0x80
				 };
	return (struct roles){ 0 };
}

/* STB and ACK: the inputs whose place the INTE flags take in a read or a bit set/reset. */
static unsigned strobe_inputs(const struct sim_8255 *chip)
{
	const struct roles a = roles_of(chip, A);
	const struct roles b = roles_of(chip, B);

	return a.stb | a.ack | b.stb | b.ack;
}

uint32_t sim_8255_output_pins(uint8_t control)
{
	return (control & 0x10 ? 0 : 0x0000ffU) | (control & 0x02 ? 0 : 0x00ff00U) |
	       (control & 0x01 ? 0 : 0x0f0000U) | (control & 0x08 ? 0 : 0xf00000U);
}

struct sim_drive sim_8255_outputs(const struct sim_8255 *chip)
{
	uint32_t mask = sim_8255_output_pins(chip->control);
	uint32_t c = chip->latch[C];

	for (unsigned port = A; port <= B && (chip->control & 0x64); port++) {
		const struct roles r = roles_of(chip, port);
		const unsigned armed = chip->inte & chip->pins[C];
		const bool request = (chip->input_full[port] && (armed & r.stb)) ||
				     (!chip->output_full[port] && (armed & r.ack));

		c &= ~(r.intr | r.ibf | r.obf);
		c |= (request ? r.intr : 0) | (chip->input_full[port] ? r.ibf : 0) |
		     (chip->output_full[port] ? 0 : r.obf);
		mask = (mask | (r.intr | r.ibf | r.obf) << 16) & ~((r.stb | r.ack) << 16);
	}
	/* In mode 2 port A drives the bus only while ACK is low. */
	if (bidirectional(chip))
		mask = chip->pins[C] & 0x40 ? mask & ~0xffU : mask | 0xff;
	return (struct sim_drive){
		.mask = mask, .levels = c << 16 | (uint32_t)chip->latch[B] << 8 | chip->latch[A]
	};
}

void sim_8255_sense(struct sim_8255 *chip, uint64_t pins)
{
	for (unsigned port = A; port <= C; port++)
		chip->pins[port] = (uint8_t)(pins >> 8 * port);
	for (unsigned port = A; port <= B; port++) {
		const struct roles r = roles_of(chip, port);

		if (r.stb && !(chip->pins[C] & r.stb)) {
			chip->received[port] = chip->pins[port];
			chip->input_full[port] = 1;
		}
		if (r.ack && !(chip->pins[C] & r.ack))
			chip->output_full[port] = 0;
	}
}

uint8_t sim_8255_read(struct sim_8255 *chip, unsigned address)
{
	const struct sim_drive drive = sim_8255_outputs(chip);
	uint8_t value;

	if (address == CONTROL)
		return chip->control;
	if (roles_of(chip, address).stb) {
		chip->input_full[address] = 0;
		return chip->received[address];
	}
	value = merge_bits(chip->pins[address], (uint8_t)(drive.mask >> 8 * address),
			   (uint8_t)(drive.levels >> 8 * address));
	return address == C ? merge_bits(value, strobe_inputs(chip), chip->inte) : value;
}

static void set_mode(struct sim_8255 *chip, uint8_t word)
{
	*chip = (struct sim_8255){ .control = word,
				   .pins = { chip->pins[A], chip->pins[B], chip->pins[C] } };
}

void sim_8255_write(struct sim_8255 *chip, unsigned address, uint8_t value)
{
	if (address < C) {
		chip->latch[address] = value;
		chip->output_full[address] = roles_of(chip, address).obf != 0;
	} else if (address == C) {
		const unsigned reached =
			(chip->control & 0x60 ? 0 : 0xf0U) | (chip->control & 0x04 ? 0 : 0x0fU);

		chip->latch[C] = merge_bits(chip->latch[C], reached, value);
	} else if (value & 0x80) {
		set_mode(chip, value);
	} else {
		const unsigned line = 1U << (value >> 1 & 7);
		uint8_t *const target = line & strobe_inputs(chip) ? &chip->inte : &chip->latch[C];

		*target = merge_bits(*target, line, value & 1 ? 0xff : 0);
	}
}

void sim_8255_reset(struct sim_8255 *chip)
{
	set_mode(chip, 0x9b);
}
