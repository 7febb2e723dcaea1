// SPDX-License-Identifier: MIT
/* A Modbus I/O module. Its discrete inputs are the first ports, and its coils the next ones. */
#include <stdio.h>

#include "internal.h"

#define SIGN_BIT 0x8000U
/* In drvdata: the fail-safe's flag as it was last seen. */
#define FLAG_SEEN 0

static const char *const table_names[MODBUS_TABLES] = {
	[MODBUS_INPUTS] = "input",
	[MODBUS_COILS] = "coil",
	[MODBUS_INPUT_REGISTERS] = "input_register",
	[MODBUS_HOLDING_REGISTERS] = "holding_register",
};

static struct modbus_unit *unit_of(const struct device *dev)
{
	return dev->bus->context;
}

static const struct modbus_jumpers *module_of(const struct device *dev)
{
	return modbus_jumpers(dev->state->settings->jumpers);
}

static unsigned ports_of(const struct modbus_jumpers *module, enum modbus_table table)
{
	return (module->range[table].count + 7) / 8;
}

static enum modbus_table table_of(const struct modbus_jumpers *module, unsigned port)
{
	return port < ports_of(module, MODBUS_INPUTS) ? MODBUS_INPUTS : MODBUS_COILS;
}

/* The place of a port's first line in its table's range. */
static unsigned index_of(const struct modbus_jumpers *module, unsigned port)
{
	return 8 * (table_of(module, port) == MODBUS_INPUTS
			    ? port
			    : port - ports_of(module, MODBUS_INPUTS));
}

/* Reads all of a table in one request, unless the bus lets the latest reading be used again. */
static const uint16_t *read_table(struct device *dev, enum modbus_table table)
{
	struct modbus_unit *const unit = unit_of(dev);
	struct modbus_reading *const reading = &unit->reading[table];

	if (!reading->valid || !unit->answers || reading->asked_at <= dev->bus->reuse_after) {
		reading->asked_at = monotonic_now();
		reading->valid = !modbus_unit_read(unit, table, module_of(dev)->range[table],
						   reading->value, dev->err);
	}
	return reading->valid ? reading->value : NULL;
}

static int write_range(struct device *dev, enum modbus_table table, struct modbus_range range,
		       const uint16_t *values)
{
	/* An input may follow an output, so no reading outlasts a write. */
	for (unsigned i = 0; i < MODBUS_TABLES; i++)
		unit_of(dev)->reading[i].valid = false;
	return modbus_unit_write(unit_of(dev), table, range, values, dev->err);
}

static int read_port(struct device *dev, unsigned port)
{
	const enum modbus_table table = table_of(module_of(dev), port);
	const uint16_t *const bits = read_table(dev, table);
	unsigned levels = 0;

	if (!bits)
		return -EREMOTEIO;
	for (unsigned bit = 0; bit < 8; bit++)
		levels |= bits[index_of(module_of(dev), port) + bit] ? BIT(bit) : 0;
	bus_note(dev->bus, table_names[table], port, (uint8_t)levels, false);
	return (int)levels;
}

/*
 * A line that is written with the level it has is sent too, since the module may have lost it. That
 * leaves out the lines of rules, which the caller may be holding back to keep their order.
 */
static uint8_t lines_to_send(const struct board_state *state, unsigned port, uint8_t changed)
{
	const struct port_state *const own = &state->port[port];
	const unsigned ruled =
		state->settings->ruled_lines[port] | state->settings->required_lines[port];

	return (uint8_t)((changed | (own->unconfirmed & ~(changed ? ruled : 0))) & own->outputs &
			 ~own->kept_on);
}

/* Each run of neighbouring lines is one request, so no other coil is ever written. */
static int write_port(struct device *dev, unsigned port, uint8_t changed)
{
	const struct modbus_jumpers *const module = module_of(dev);
	const unsigned first = module->range[MODBUS_COILS].first + index_of(module, port);
	const unsigned lines = lines_to_send(dev->state, port, changed);
	const uint8_t level = dev->state->port[port].level;
	uint16_t bits[8];
	unsigned run = 0;

	for (unsigned bit = 0; bit <= 8; bit++) {
		if (lines & BIT(bit)) {
			bits[run++] = level >> bit & 1;
			continue;
		}
		if (run &&
		    write_range(dev, MODBUS_COILS,
				(struct modbus_range){ .first = first + bit - run, .count = run },
				bits))
			return -EREMOTEIO;
		run = 0;
	}
	if (lines)
		bus_note(dev->bus, table_names[MODBUS_COILS], port, level, true);
	return 0;
}

/* Directions are fixed, so only the levels that came with the change are left. */
static int configure(struct device *dev, const struct board_state *old)
{
	int rc = 0;

	for (unsigned port = 0; port < old->model->ports && !rc; port++)
		if (old->port[port].level != dev->state->port[port].level)
			rc = write_port(dev, port,
					old->port[port].level ^ dev->state->port[port].level);
	return rc;
}

static int read_register(struct device *dev, enum modbus_table table, unsigned channel)
{
	const uint16_t *const words = read_table(dev, table);

	if (!words)
		return -EREMOTEIO;
	bus_note(dev->bus, table_names[table], channel, (uint8_t)words[channel], false);
	return words[channel];
}

/* The codes of an input rise with its value, so a signed register is shifted. */
static int convert(struct device *dev, unsigned channel, bool announce)
{
	const int word = read_register(dev, MODBUS_INPUT_REGISTERS, channel);

	(void)announce;
	return word >= 0 && dev->state->model->ain_range.bipolar ? (int)((unsigned)word ^ SIGN_BIT)
								 : word;
}

static int read_output(struct device *dev, unsigned channel)
{
	return read_register(dev, MODBUS_HOLDING_REGISTERS, channel);
}

static int write_one(struct device *dev, enum modbus_table table, unsigned address, uint16_t value)
{
	return write_range(dev, table, (struct modbus_range){ .first = address, .count = 1 },
			   &value);
}

static int read_one(struct device *dev, enum modbus_table table, unsigned address)
{
	uint16_t value;
	const int rc = modbus_unit_read(unit_of(dev), table,
					(struct modbus_range){ .first = address, .count = 1 },
					&value, dev->err);

	return rc ? rc : value;
}

static int write_output(struct device *dev, unsigned channel)
{
	const uint16_t code = aout_of(dev->state, channel)->code;
	const int rc =
		write_one(dev, MODBUS_HOLDING_REGISTERS,
			  module_of(dev)->range[MODBUS_HOLDING_REGISTERS].first + channel, code);

	if (!rc)
		bus_note(dev->bus, table_names[MODBUS_HOLDING_REGISTERS], channel, (uint8_t)code,
			 true);
	return rc;
}

/* Reads every table, so that a wrong address shows at once. */
static int read_tables(struct device *dev)
{
	for (enum modbus_table table = 0; table < MODBUS_TABLES; table++)
		if (module_of(dev)->range[table].count && !read_table(dev, table))
			return -EREMOTEIO;
	return 0;
}

static int probe(struct device *dev)
{
	unit_of(dev)->just_probed = true;
	return read_tables(dev);
}

/* The levels of the coils of @port in the latest reading. */
static uint8_t last_levels(const struct device *dev, unsigned port)
{
	const uint16_t *const bits =
		unit_of(dev)->reading[MODBUS_COILS].value + index_of(module_of(dev), port);
	unsigned levels = 0;

	for (unsigned bit = 0; bit < 8; bit++)
		levels |= bits[bit] ? BIT(bit) : 0;
	return (uint8_t)levels & dev->state->port[port].outputs;
}

static bool has_saved_outputs(const struct device *dev)
{
	const struct board_state *const state = dev->state;
	const uint16_t *const words = unit_of(dev)->reading[MODBUS_HOLDING_REGISTERS].value;

	for (unsigned port = ports_of(module_of(dev), MODBUS_INPUTS); port < state->model->ports;
	     port++)
		if ((last_levels(dev, port) ^ state->port[port].level) &
		    ~state->port[port].unconfirmed)
			return false;
	for (unsigned channel = 0; channel < state->model->aouts; channel++)
		if (words[channel] != aout_of(state, channel)->code &&
		    !(state->pending.aouts & BIT(channel)))
			return false;
	return true;
}

/* Every request has a reply, so a module that gave the latest one needs no further check. */
static int check(struct device *dev)
{
	struct modbus_unit *const unit = unit_of(dev);
	const bool adopting =
		unit->just_probed && dev->state->started && !dev->state->model->shared_outputs;

	unit->just_probed = false;
	if (!unit->answers && read_tables(dev))
		return -EREMOTEIO;
	return adopting && !has_saved_outputs(dev) ? HEALTH_RESET : HEALTH_OK;
}

/* Returns whether the fail-safe's flag has risen since it was last seen, or an error. */
static int flag_has_risen(struct device *dev)
{
	const struct modbus_failsafe *const failsafe = &module_of(dev)->failsafe;
	const bool seen = dev->drvdata[FLAG_SEEN];
	const int flag =
		failsafe->has_flag ? read_one(dev, failsafe->flag_table, failsafe->flag) : 0;

	if (flag < 0)
		return flag;
	dev->drvdata[FLAG_SEEN] = flag != 0;
	return flag && !seen;
}

static int supervise(struct device *dev)
{
	const int risen = flag_has_risen(dev);

	if (risen <= 0)
		return risen;
	error_set(dev->err, EIO, "the module's own fail-safe has tripped");
	return HEALTH_RESET;
}

static int clear_flag(struct device *dev)
{
	const struct modbus_failsafe *const failsafe = &module_of(dev)->failsafe;
	int rc = flag_has_risen(dev);

	if (rc <= 0 || failsafe->clear < 0)
		return MIN(rc, 0);
	rc = write_one(dev, failsafe->flag_table, failsafe->flag, (uint16_t)failsafe->clear);
	dev->drvdata[FLAG_SEEN] = rc != 0;
	return rc;
}

static int start(struct device *dev, struct board_state *found)
{
	unit_of(dev)->just_probed = false;
	if (clear_flag(dev) || read_tables(dev))
		return -EREMOTEIO;
	for (unsigned port = ports_of(module_of(dev), MODBUS_INPUTS); port < found->model->ports;
	     port++)
		found->port[port].level = last_levels(dev, port);
	for (unsigned channel = 0; channel < found->model->aouts; channel++)
		aout_of(found, channel)->code =
			unit_of(dev)->reading[MODBUS_HOLDING_REGISTERS].value[channel];
	return 0;
}

/* Modules keep their settings in flash, so one that is right already is not written. */
static int settle_setting(struct device *dev, unsigned address, uint16_t value)
{
	const int present = read_one(dev, MODBUS_HOLDING_REGISTERS, address);

	if (present < 0 || present == value)
		return MIN(present, 0);
	return write_one(dev, MODBUS_HOLDING_REGISTERS, address, value);
}

/* Sets up the module's own fail-safe. Its time comes last, since that starts it. */
static int arm(struct device *dev, bool force)
{
	const struct modbus_failsafe *const failsafe = &module_of(dev)->failsafe;

	if (!force || failsafe->time <= 0)
		return 0;
	for (unsigned i = 0; i < failsafe->settings; i++)
		if (settle_setting(dev, failsafe->setting[i].address, failsafe->setting[i].value))
			return -EREMOTEIO;
	return settle_setting(dev, (unsigned)failsafe->time_register,
			      (uint16_t)(failsafe->time / failsafe->step));
}

static int name_pin(struct device *dev, unsigned line, struct text *out)
{
	const struct modbus_jumpers *const module = module_of(dev);
	const enum modbus_table table = table_of(module, line / 8);
	const unsigned index = index_of(module, line / 8) + line % 8;

	text_printf(out, "connector=%ss pin=%u signal=%s%u", table_names[table], index,
		    table_names[table], module->range[table].first + index);
	return 0;
}

static void describe_port(struct modbus_jumpers *module, unsigned port)
{
	const enum modbus_table table = table_of(module, port);
	const struct modbus_range range = module->range[table];
	const unsigned first = range.first + index_of(module, port);
	const unsigned count = MIN(range.first + range.count - first, 8U);

	snprintf(module->label[port], sizeof(*module->label), "%s %u-%u",
		 table == MODBUS_INPUTS ? "Inputs" : "Coils", first, first + count - 1);
	module->port[port] = (struct port_info){
		.label = module->label[port],
		.granularity = table == MODBUS_INPUTS ? FIXED_INPUT : FIXED_OUTPUT,
		.factory_pull = { .down = 0xff },
		.line_by_line = true,
		.absent = (uint8_t)(0xffU << count),
	};
	module->common.pull[port] = module->port[port].factory_pull;
}

static void describe_analog(struct model *model, const struct modbus_jumpers *module)
{
	const bool bipolar = module->is_signed & SIGNED_INPUTS;

	model->ains = module->range[MODBUS_INPUT_REGISTERS].count;
	model->ain_range =
		(struct ain_range){ .full_scale = bipolar ? REGISTER_SPAN / 2 : REGISTER_SPAN,
				    .bipolar = bipolar };
	model->aouts = module->range[MODBUS_HOLDING_REGISTERS].count;
	model->signed_aouts = module->is_signed & SIGNED_OUTPUTS;
	for (unsigned channel = 0; channel < model->aouts; channel++)
		model->aout_span[channel] = REGISTER_SPAN;
}

static int describe(struct model *model, struct jumpers *jumpers, struct error *err)
{
	struct modbus_jumpers *const module = (struct modbus_jumpers *)jumpers;

	model->ports = ports_of(module, MODBUS_INPUTS) + ports_of(module, MODBUS_COILS);
	model->port = module->port;
	for (unsigned port = 0; port < model->ports; port++)
		describe_port(module, port);
	describe_analog(model, module);
	model->shared_outputs = module->shared;
	model->max_age = module->max_age;
	if (!model->ports && !model->ains && !model->aouts)
		return error_set(
			err, EINVAL,
			"say what the module has, with inputs, outputs, analog_inputs or analog_outputs, such as outputs = 0-7");
	return 0;
}

static void describe_jumpers(const struct board_settings *settings, const struct jumpers *now,
			     struct text *out)
{
	const struct modbus_address *const address = &modbus_jumpers(settings->jumpers)->address;

	(void)now;
	text_printf(out, "in the module's own settings: unit %u", address->unit);
	if (address->serial.baud)
		text_printf(out, ", %u 8%c%u", address->serial.baud, address->serial.parity,
			    address->serial.stop_bits);
	text_puts(out, "\n");
}

const struct model_ops modbus_model_ops = {
	.describe = describe,
	.jumpers = describe_jumpers,
};

static const struct analog_ops analog = {
	.convert = convert,
	.output = write_output,
	.read_output = read_output,
};

const struct driver modbus_driver = {
	.probe = probe,
	.start = start,
	.check = check,
	.supervise = supervise,
	.port_read = read_port,
	.port_write = write_port,
	.configure = configure,
	.arm = arm,
	.name_pin = name_pin,
	.analog = &analog,
};
