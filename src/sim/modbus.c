// SPDX-License-Identifier: MIT
/* A simulated Modbus module, and the wire to it. */
#include <string.h>
#include <unistd.h>

#include "internal.h"

#define STALL_STEP    (2 * MSEC)
#define CHECKSUM_SIZE 2
/* Holding registers outside the analog outputs, such as those of a fail-safe. */
#define SETTINGS 40

enum exception {
	ILLEGAL_FUNCTION = 1,
	ILLEGAL_ADDRESS,
	ILLEGAL_VALUE
};

/* The module's own bytes. */
struct module {
	uint8_t coils[MODBUS_MAX_BITS / 8];
	uint16_t outputs[MODBUS_MAX_WORDS];
	uint16_t setting_address[SETTINGS];
	uint16_t setting_value[SETTINGS];
	uint16_t settings;
};

struct frame {
	const uint8_t *request;
	uint8_t *reply;
	size_t size; /* of the reply */
	unsigned first;
	unsigned count;
};

static unsigned input_ports(const struct sim *sim)
{
	unsigned port = 0;

	while (port < sim->model->ports && sim->model->port[port].granularity == FIXED_INPUT)
		port++;
	return port;
}

static void module_outputs(struct sim *sim, struct sim_drive *drives)
{
	const struct module *const module = sim_chips(sim);

	for (unsigned port = input_ports(sim); port < sim->model->ports; port++) {
		const unsigned pin = sim_pin(port, 0);

		drives[pin / 64].mask |= UINT64_C(0xff) << pin % 64;
		drives[pin / 64].levels |= (uint64_t)module->coils[port - input_ports(sim)]
					   << pin % 64;
	}
}

/* It has no latches: a pin is looked at when it is asked for. */
static void module_sense(struct sim *sim, const uint64_t *changed)
{
	(void)sim, (void)changed;
}

static int32_t module_aout(struct sim *sim, unsigned channel)
{
	const uint16_t word = ((const struct module *)sim_chips(sim))->outputs[channel];

	return (sim->model->signed_aouts ? (int16_t)word : word) * REGISTER_STEP;
}

const struct sim_board sim_modbus = {
	.size = sizeof(struct module),
	.can_stall = true,
	.outputs = module_outputs,
	.sense = module_sense,
	.aout = module_aout,
};

static uint16_t input_register(struct sim *sim, unsigned channel)
{
	const int64_t value =
		round_nearest((double)sim_ain_at(sim, channel, sim->state.now) / REGISTER_STEP);
	const int64_t least = sim->model->ain_range.bipolar ? INT16_MIN : 0;

	return (uint16_t)MIN(MAX(value, least), least + UINT16_MAX);
}

/* NULL if there is no room for another. */
static uint16_t *find_setting(struct module *module, unsigned address)
{
	unsigned i = 0;

	while (i < MIN(module->settings, SETTINGS) && module->setting_address[i] != address)
		i++;
	if (i == SETTINGS)
		return NULL;
	module->settings = (uint16_t)MAX(module->settings, i + 1);
	module->setting_address[i] = (uint16_t)address;
	return &module->setting_value[i];
}

/* An address that is no pin or channel reads as 0, or as the setting that was written there. */
static uint16_t load(struct sim *sim, enum modbus_table table, unsigned address)
{
	const unsigned index = address - sim->options.modbus[table].first;
	struct module *const module = sim_chips(sim);
	const uint16_t *setting;

	if (index >= sim->options.modbus[table].count) {
		setting = table == MODBUS_HOLDING_REGISTERS ? find_setting(module, address) : NULL;
		return setting ? *setting : 0;
	}
	if (table == MODBUS_INPUTS)
		return sim_port_levels(sim, index / 8) >> index % 8 & 1;
	if (table == MODBUS_COILS)
		return module->coils[index / 8] >> index % 8 & 1;
	return table == MODBUS_INPUT_REGISTERS ? input_register(sim, index)
					       : module->outputs[index];
}

static unsigned word_at(const uint8_t *bytes)
{
	return (unsigned)bytes[0] << 8 | bytes[1];
}

static int read_values(struct sim *sim, enum modbus_table table, struct frame *frame)
{
	const bool bits = table == MODBUS_INPUTS || table == MODBUS_COILS;
	uint8_t *const data = frame->reply + 3;

	if (!frame->count || frame->count > (bits ? 2000U : 125U))
		return ILLEGAL_VALUE;
	frame->reply[2] = (uint8_t)(bits ? (frame->count + 7) / 8 : 2 * frame->count);
	frame->size = 3U + frame->reply[2];
	memset(data, 0, frame->reply[2]);
	for (size_t i = 0; i < frame->count; i++) {
		const uint16_t value = load(sim, table, frame->first + (unsigned)i);

		if (bits) {
			data[i / 8] |= (uint8_t)(value << i % 8);
		} else {
			data[2 * i] = (uint8_t)(value >> 8);
			data[2 * i + 1] = (uint8_t)value;
		}
	}
	return 0;
}

static int write_coils(struct sim *sim, unsigned first, unsigned count, const uint8_t *bits)
{
	const struct modbus_range range = sim->options.modbus[MODBUS_COILS];
	struct module *const module = sim_chips(sim);

	if (first < range.first || first + count > range.first + range.count)
		return ILLEGAL_ADDRESS;
	for (unsigned i = 0, index = first - range.first; i < count; i++, index++)
		module->coils[index / 8] = merge_bits(module->coils[index / 8], BIT(index % 8),
						      bits[i / 8] & BIT(i % 8) ? 0xff : 0);
	sim->touched = true;
	return 0;
}

static int write_register(struct sim *sim, unsigned address, unsigned value)
{
	const struct modbus_range range = sim->options.modbus[MODBUS_HOLDING_REGISTERS];
	struct module *const module = sim_chips(sim);
	uint16_t *const word = address - range.first < range.count
				       ? &module->outputs[address - range.first]
				       : find_setting(module, address);

	if (!word)
		return ILLEGAL_ADDRESS;
	*word = (uint16_t)value;
	sim->touched = true;
	return 0;
}

/* Returns an exception code, or 0. The reply begins as an echo. */
static int execute(struct sim *sim, struct frame *frame)
{
	switch (frame->request[1]) {
	case 0x01:
		return read_values(sim, MODBUS_COILS, frame);
	case 0x02:
		return read_values(sim, MODBUS_INPUTS, frame);
	case 0x03:
		return read_values(sim, MODBUS_HOLDING_REGISTERS, frame);
	case 0x04:
		return read_values(sim, MODBUS_INPUT_REGISTERS, frame);
	case 0x05:
		return frame->count && frame->count != 0xff00
			       ? ILLEGAL_VALUE
			       : write_coils(sim, frame->first, 1, frame->request + 4);
	case 0x06:
		return write_register(sim, frame->first, frame->count);
	case 0x0f:
		return write_coils(sim, frame->first, frame->count, frame->request + 7);
	default:
		return ILLEGAL_FUNCTION;
	}
}

static size_t answer(struct sim *sim, const uint8_t *request, uint8_t *reply)
{
	struct frame frame = { .request = request,
			       .reply = reply,
			       .size = 6,
			       .first = word_at(request + 2),
			       .count = word_at(request + 4) };
	int exception;

	memcpy(reply, request, frame.size);
	sim_enter(sim);
	exception = execute(sim, &frame);
	sim_leave(sim);
	if (!exception)
		return frame.size;
	reply[1] |= 0x80;
	reply[2] = (uint8_t)exception;
	return 3;
}

/* Time passes only for a board that has a thread to wait in, and whose clock is real. */
static void take_time(const struct modbus_unit *unit, int64_t span)
{
	const struct sim *const sim = unit->context;

	if (!span || !unit->guard || sim->clock->setting.manual)
		return;
	call_begin(unit->guard);
	usleep((useconds_t)(span / USEC));
	call_end(unit->guard);
}

static void send_frame(const struct modbus_unit *unit, size_t size)
{
	take_time(unit, serial_time(unit->address->serial, size + CHECKSUM_SIZE) +
				modbus_gap(unit->address));
}

/* In real time, whatever the board's clock. Returns whether the client has given up. */
static bool stall(const struct modbus_unit *unit)
{
	const struct sim *const sim = unit->context;
	const int64_t length = sim->state.stall_ms * MSEC;
	const int64_t end = monotonic_now() + MIN(length, unit->address->timeout);

	call_begin(unit->guard);
	while (__atomic_load_n(&sim->state.fault, __ATOMIC_RELAXED) == SIM_FAULT_STALLED &&
	       monotonic_now() < end)
		usleep(STALL_STEP / USEC);
	call_end(unit->guard);
	return sim_fault(sim) == SIM_FAULT_STALLED && length >= unit->address->timeout;
}

/* A stalled module still acts on a request, but a failing one has had it garbled. */
static int exchange(struct modbus_unit *unit, const uint8_t *request, size_t size,
		    uint8_t reply[static MODBUS_FRAME_SIZE], struct error *err)
{
	struct sim *const sim = unit->context;
	size_t length;

	(void)err;
	send_frame(unit, size);
	if (sim_fault(sim) == SIM_FAULT_UNPLUGGED) {
		take_time(unit, unit->address->timeout);
		return -ETIMEDOUT;
	}
	if (sim_fault(sim) == SIM_FAULT_FAILING)
		return -EBADMSG;
	length = answer(sim, request, reply);
	if (sim_fault(sim) == SIM_FAULT_STALLED && stall(unit))
		return -ETIMEDOUT;
	send_frame(unit, length);
	return (int)length;
}

void sim_modbus_attach(struct sim *sim, struct modbus_unit *unit,
		       const struct modbus_range ranges[static MODBUS_TABLES])
{
	static const struct modbus_ops ops = { .exchange = exchange };

	unit->ops = &ops;
	unit->context = sim;
	memcpy(sim->options.modbus, ranges, sizeof(sim->options.modbus));
}
