// SPDX-License-Identifier: MIT
/* The keys of a Modbus module. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "boardfs/drivers/boards.h"
#include "internal.h"

#define MAX_RETRIES	 10
#define LAST_SERIAL_UNIT 247
#define USUAL_PORT	 502
#define SET_ELSEWHERE	 (-1)
/* A fail-safe must outlast a few polls, or it trips while all is well. */
#define POLLS_IN_FAILSAFE 3

static const struct serial_format usual_format = { .baud = 9600, .parity = 'N', .stop_bits = 1 };

static const struct choice table_names[] = { { "input", MODBUS_INPUTS },
					     { "coil", MODBUS_COILS },
					     { "input_register", MODBUS_INPUT_REGISTERS },
					     { "holding_register", MODBUS_HOLDING_REGISTERS },
					     { 0 } };

static const struct choice signed_names[] = { { "no", 0 },
					      { "inputs", SIGNED_INPUTS },
					      { "outputs", SIGNED_OUTPUTS },
					      { "yes", SIGNED_INPUTS | SIGNED_OUTPUTS },
					      { 0 } };

static struct modbus_jumpers *module_of(const struct key_use *use)
{
	return use->target;
}

/* A copy of a value, for cutting into words. */
struct words {
	char text[MAX_INI_LINE + 1];
	char *rest;
};

static char *first_word(struct words *words, const struct key_use *use)
{
	snprintf(words->text, sizeof(words->text), "%s", use->entry->value);
	words->rest = words->text;
	return *words->text ? parse_word(&words->rest) : NULL;
}

/* Returns the number, or an error. */
static int parse_up_to(const char *s, unsigned max, struct error *err)
{
	uint64_t value = 0;
	const int rc = parse_uint(s, max, &value, err);

	return rc ? rc : (int)value;
}

/* Links are not resolved: one in /dev/serial/ leads elsewhere once its adapter is plugged again. */
static int set_device(const struct key_use *use, struct error *err)
{
	char *const name = module_of(use)->address.name;
	const char *const path = use->entry->value;
	const bool relative = *path != '/';

	if (!*path || snprintf(name, MODBUS_NAME_SIZE, "%s%s%s", relative ? use->folder : "",
			       relative ? "/" : "", path) >= MODBUS_NAME_SIZE)
		return error_set(err, EINVAL,
				 "give a path of less than %d bytes, such as /dev/ttyUSB0",
				 MODBUS_NAME_SIZE);
	return 0;
}

static void print_device(const struct key_use *use, struct text *out)
{
	if (*module_of(use)->address.name == '/')
		print_value(module_of(use)->address.name, out);
}

static int set_host(const struct key_use *use, struct error *err)
{
	static const char name_bytes[] =
		"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_";
	const char *const s = use->entry->value;
	const char *const bracket = *s == '[' ? strchr(s, ']') : NULL;
	const size_t length = bracket ? (size_t)(bracket + 1 - s) : strspn(s, name_bytes);
	const int port = s[length] == ':' ? parse_up_to(s + length + 1, UINT16_MAX, err)
			 : s[length]	  ? 0
					  : USUAL_PORT;
	char *const name = module_of(use)->address.name;

	if (!length || length + sizeof(":65535") > MODBUS_NAME_SIZE || port <= 0)
		return error_set(
			err, EINVAL,
			"'%.40s' is not a host; write it like 192.168.1.20, plc:502 or [fd00::20]:502",
			s);
	snprintf(name, MODBUS_NAME_SIZE, "%.*s:%d", (int)length, s, port);
	return 0;
}

static void print_host(const struct key_use *use, struct text *out)
{
	if (*module_of(use)->address.name != '/')
		text_puts(out, module_of(use)->address.name);
}

static int set_serial(const struct key_use *use, struct error *err)
{
	struct words words;
	const char *const speed = first_word(&words, use);
	const char *const given = speed ? parse_word(&words.rest) : NULL;
	const char *const frame = given ? given : "8N1";
	const int baud = speed ? parse_up_to(speed, INT32_MAX, err) : -1;
	const char *const parity = strlen(frame) == 3 ? strchr("NEO", frame[1] & ~0x20) : NULL;

	if (baud < 0 || !parity || !*parity || frame[0] != '8' || !strchr("12", frame[2]) ||
	    parse_word(&words.rest))
		return error_set(
			err, EINVAL,
			"write it like 9600 8N1 or 19200 8E1; Modbus always has 8 data bits");
	if (!serial_has_baud((unsigned)baud))
		return error_set(
			err, ERANGE,
			"the speed is 1200, 2400, 4800, 9600, 19200, 38400, 57600, 115200, 230400, 460800 or 921600");
	module_of(use)->address.serial = (struct serial_format){
		.baud = (unsigned)baud, .parity = *parity, .stop_bits = (unsigned)(frame[2] - '0')
	};
	return 0;
}

static void print_serial(const struct key_use *use, struct text *out)
{
	const struct serial_format format = module_of(use)->address.serial;

	if (format.baud)
		text_printf(out, "%u 8%c%u", format.baud, format.parity, format.stop_bits);
}

/* An int from 0 to the key's limit, or -1 for its word for none. */
static int set_number(const struct key_use *use, struct error *err)
{
	const bool unset = use->key->unset && parse_is(use->entry->value, use->key->unset);
	const int number = unset ? 0 : parse_up_to(use->entry->value, (unsigned)use->key->max, err);

	if (number >= 0)
		*(int *)key_field(use) = unset ? -1 : number;
	return MIN(number, 0);
}

static void print_number(const struct key_use *use, struct text *out)
{
	if (*(const int *)key_field(use) >= 0)
		text_decimal(out, *(const int *)key_field(use), 0);
}

static int parse_range(char *s, unsigned max, struct modbus_range *range, struct error *err)
{
	char *rest = s;
	const int first = parse_up_to(parse_trim(strsep(&rest, "-")), UINT16_MAX, err);
	const int last = rest ? parse_up_to(parse_trim(rest), UINT16_MAX, err) : first;

	if (first < 0 || last < first)
		return error_set(err, EINVAL,
				 "give one run of addresses from 0 to 65535, such as 16-23");
	if (last - first >= (int)max)
		return error_set(err, ERANGE, "that is %d addresses, and the limit is %u",
				 last - first + 1, max);
	*range = (struct modbus_range){ .first = (unsigned)first,
					.count = (unsigned)(last - first + 1) };
	return 0;
}

static int set_range(const struct key_use *use, struct error *err)
{
	struct modbus_range *const range = key_field(use);
	char text[MAX_INI_LINE + 1];

	*range = (struct modbus_range){ 0 };
	snprintf(text, sizeof(text), "%s", use->entry->value);
	return parse_is(text, "none") ? 0 : parse_range(text, (unsigned)use->key->max, range, err);
}

static void print_range(const struct key_use *use, struct text *out)
{
	const struct modbus_range *const range = key_field(use);

	if (range->count)
		text_printf(out, "%u-%u", range->first, range->first + range->count - 1);
}

static int set_failsafe(const struct key_use *use, struct error *err)
{
	int64_t *const time = key_field(use);

	*time = parse_is(use->entry->value, "external") ? SET_ELSEWHERE : 0;
	return *time || parse_is(use->entry->value, "none")
		       ? 0
		       : parse_time(use->entry->value, MSEC, 3600 * SEC, time, err);
}

static void print_failsafe(const struct key_use *use, struct text *out)
{
	const int64_t time = *(const int64_t *)key_field(use);

	if (time > 0)
		text_decimal(out, time, 6);
	text_puts(out, time > 0 ? "ms" : time ? "external" : "none");
}

static int add_settings(struct modbus_failsafe *failsafe, char *word, struct error *err)
{
	char *const addresses = strsep(&word, "=");
	const int value = word ? parse_up_to(word, UINT16_MAX, err) : -1;
	struct modbus_range range = { 0 };

	if (value < 0 ||
	    parse_range(addresses, MAX_FAILSAFE_SETTINGS - failsafe->settings, &range, err))
		return error_set(
			err, EINVAL,
			"give up to %d holding registers and their values, like 930-935=0 938=1",
			MAX_FAILSAFE_SETTINGS);
	for (unsigned i = 0; i < range.count; i++) {
		failsafe->setting[failsafe->settings].address = (uint16_t)(range.first + i);
		failsafe->setting[failsafe->settings++].value = (uint16_t)value;
	}
	return 0;
}

static int set_settings(const struct key_use *use, struct error *err)
{
	struct words words;
	int rc = 0;

	module_of(use)->failsafe.settings = 0;
	for (char *word = first_word(&words, use); word && !rc; word = parse_word(&words.rest))
		rc = add_settings(&module_of(use)->failsafe, word, err);
	return rc;
}

static void print_settings(const struct key_use *use, struct text *out)
{
	const struct modbus_failsafe *const failsafe = &module_of(use)->failsafe;

	for (unsigned i = 0; i < failsafe->settings; i++) {
		const unsigned first = i;

		while (i + 1 < failsafe->settings &&
		       failsafe->setting[i + 1].value == failsafe->setting[i].value &&
		       failsafe->setting[i + 1].address == failsafe->setting[i].address + 1)
			i++;
		text_printf(out, "%s%u", first ? " " : "", failsafe->setting[first].address);
		if (i > first)
			text_printf(out, "-%u", failsafe->setting[i].address);
		text_printf(out, "=%u", failsafe->setting[i].value);
	}
}

static int set_flag(const struct key_use *use, struct error *err)
{
	struct modbus_failsafe *const failsafe = &module_of(use)->failsafe;
	struct words words;
	const char *const name = first_word(&words, use);
	const int table = name ? parse_choice(name, table_names, err) : -1;
	const int address = table >= 0 ? parse_up_to(parse_trim(words.rest), UINT16_MAX, err) : -1;

	failsafe->has_flag = address >= 0;
	failsafe->flag_table = (enum modbus_table)MAX(table, 0);
	failsafe->flag = (unsigned)MAX(address, 0);
	if (address < 0 && !parse_is(use->entry->value, "none"))
		return error_set(
			err, EINVAL,
			"give input, coil, input_register or holding_register, and an address");
	return 0;
}

static void print_flag(const struct key_use *use, struct text *out)
{
	const struct modbus_failsafe *const failsafe = &module_of(use)->failsafe;

	if (failsafe->has_flag)
		text_printf(out, "%s %u", choice_name(table_names, (int)failsafe->flag_table),
			    failsafe->flag);
}

#define FIELD(member) .offset = offsetof(struct modbus_jumpers, member)
#define NUMBER(member, limit) \
	FIELD(member), .max = (limit), .form = "NUMBER", .parse = set_number, .print = print_number
#define RANGE(table, limit) \
	FIELD(range[table]), .max = (limit), .form = "FIRST-LAST", .parse = set_range, \
			     .print = print_range

static const struct key keys[] = {
	{ .name = "device",
	  .form = "PATH",
	  .parse = set_device,
	  .print = print_device,
	  .help = "for bus = modbus-rtu" },
	{ .name = "host",
	  .form = "NAME[:PORT]",
	  .parse = set_host,
	  .print = print_host,
	  .help = "for bus = modbus-tcp or modbus-rtu-tcp" },
	{ .name = "serial",
	  .synonyms = "baud baudrate speed parity",
	  .form = "BAUD [8N1]",
	  .parse = set_serial,
	  .print = print_serial,
	  .help = "9600 8N1 unless it is given" },
	{ .name = "unit",
	  .synonyms = "slave slave_id unit_id",
	  NUMBER(address.unit, UINT8_MAX),
	  .default_value = "1",
	  .help = "the module's address" },
	{ .name = "inputs", RANGE(MODBUS_INPUTS, MODBUS_MAX_BITS), .help = "discrete inputs" },
	{ .name = "outputs",
	  .synonyms = "coils relays",
	  RANGE(MODBUS_COILS, MODBUS_MAX_BITS),
	  .help = "coils" },
	{ .name = "analog_inputs",
	  RANGE(MODBUS_INPUT_REGISTERS, MODBUS_MAX_WORDS),
	  .help = "input registers" },
	{ .name = "analog_outputs",
	  RANGE(MODBUS_HOLDING_REGISTERS, MODBUS_MAX_WORDS),
	  .help = "holding registers" },
	{ .name = "signed",
	  .kind = KEY_CHOICE,
	  FIELD(is_signed),
	  .choices = signed_names,
	  .default_value = "no",
	  .quiet = true,
	  .help = "which registers have a sign" },
	{ .name = "timeout",
	  .kind = KEY_TIME,
	  FIELD(address.timeout),
	  .min = MSEC,
	  .max = 2 * SEC,
	  .default_value = "200ms",
	  .help = "for each reply" },
	{ .name = "retries",
	  NUMBER(address.retries, MAX_RETRIES),
	  .default_value = "2",
	  .help = "of a request that has failed" },
	{ .name = "gap",
	  .kind = KEY_TIME,
	  FIELD(address.gap),
	  .max = SEC,
	  .default_value = "0ms",
	  .quiet = true,
	  .help = "the least silence before a request" },
	{ .name = "max_age",
	  .kind = KEY_TIME,
	  FIELD(max_age),
	  .max = 60 * SEC,
	  .default_value = "0ms",
	  .quiet = true,
	  .help = "of a reading that may answer a read" },
	{ .name = "shared",
	  .kind = KEY_CHOICE,
	  FIELD(shared),
	  .choices = yes_no_names,
	  .default_value = "no",
	  .quiet = true,
	  .help = "another master may change the outputs" },
	{ .name = "failsafe",
	  FIELD(failsafe.time),
	  .form = "TIME|external|none",
	  .parse = set_failsafe,
	  .print = print_failsafe,
	  .default_value = "none",
	  .help = "the module's own watchdog" },
	{ .name = "failsafe_register",
	  NUMBER(failsafe.time_register, UINT16_MAX),
	  .unset = "none",
	  .default_value = "none",
	  .help = "the holding register of its time" },
	{ .name = "failsafe_step",
	  .kind = KEY_TIME,
	  FIELD(failsafe.step),
	  .min = MSEC,
	  .max = 60 * SEC,
	  .default_value = "1000ms",
	  .quiet = true,
	  .help = "what 1 stands for in that register" },
	{ .name = "failsafe_setup",
	  .form = "FIRST-LAST=VALUE ...",
	  .parse = set_settings,
	  .print = print_settings,
	  .help = "further holding registers that it needs" },
	{ .name = "failsafe_flag",
	  .form = "TABLE ADDRESS",
	  .parse = set_flag,
	  .print = print_flag,
	  .help = "shows that it has tripped" },
	{ .name = "failsafe_clear",
	  NUMBER(failsafe.clear, UINT16_MAX),
	  .unset = "none",
	  .default_value = "none",
	  .help = "the value that clears that flag" },
	{ 0 },
};

const struct model modbus_model = {
	.title = "Any Modbus I/O module; a profile's name, such as adam-4150, gives its addresses",
	.ops = &modbus_model_ops,
	.driver = &modbus_driver,
	.keys = keys,
	.jumpers_size = sizeof(struct modbus_jumpers),
	.access = ACCESS_MODBUS,
	.remote = true,
	.analog_registers = true,
};

static int check_link(struct modbus_address *address, const struct ini_section *section, int medium,
		      struct error *err)
{
	const bool device = ini_find(section, "device");
	const bool host = ini_find(section, "host");

	if (device && host)
		return error_set(err, EINVAL, "give only one of device and host");
	if (medium < 0)
		return 0;
	if (!modbus_link_is_built)
		return error_set(
			err, ENOSYS,
			"this boardfs was built with MODBUS=no, so it has only bus = sim for a module");
	if (medium == MODBUS_SERIAL && !device)
		return error_set(err, EINVAL,
				 "this bus needs a device, such as device = /dev/ttyUSB0");
	if (medium != MODBUS_SERIAL && !host)
		return error_set(err, EINVAL,
				 "this bus needs a host, such as host = 192.168.1.20:502");
	if (medium != MODBUS_SERIAL && ini_find(section, "serial"))
		return error_set(
			err, EINVAL,
			"serial is only for bus = modbus-rtu; a gateway has its own settings");
	/* On a serial line, unit 0 would reach every module, and none would answer. */
	if (medium != MODBUS_TCP && (!address->unit || address->unit > LAST_SERIAL_UNIT))
		return error_set(err, ERANGE, "on this bus, unit is 1 to %d", LAST_SERIAL_UNIT);
	address->medium = (enum modbus_medium)medium;
	if (medium != MODBUS_SERIAL)
		address->serial = (struct serial_format){ 0 };
	else if (!address->serial.baud)
		address->serial = usual_format;
	return 0;
}

static bool is_output(const struct modbus_jumpers *module, enum modbus_table table,
		      unsigned address)
{
	return address - module->range[table].first < module->range[table].count;
}

/* Setting up the fail-safe, or clearing its flag, must not change an output. */
static bool failsafe_writes_output(const struct modbus_jumpers *module)
{
	const struct modbus_failsafe *const failsafe = &module->failsafe;
	bool writes = failsafe->time_register >= 0 && is_output(module, MODBUS_HOLDING_REGISTERS,
								(unsigned)failsafe->time_register);

	for (unsigned i = 0; i < failsafe->settings; i++)
		writes |= is_output(module, MODBUS_HOLDING_REGISTERS, failsafe->setting[i].address);
	return writes ||
	       (failsafe->clear >= 0 && is_output(module, failsafe->flag_table, failsafe->flag));
}

static int check_failsafe(const struct board_settings *board, struct error *err)
{
	const struct modbus_failsafe *const failsafe = &modbus_jumpers(board->jumpers)->failsafe;
	const bool writable = failsafe->flag_table == MODBUS_COILS ||
			      failsafe->flag_table == MODBUS_HOLDING_REGISTERS;

	if (failsafe->clear >= 0 && (!failsafe->has_flag || !writable))
		return error_set(
			err, EINVAL,
			"failsafe_clear needs a failsafe_flag that is a coil or a holding register");
	if (failsafe_writes_output(modbus_jumpers(board->jumpers)))
		return error_set(err, EINVAL, "an address of the fail-safe is among the outputs");
	if (failsafe->time <= 0)
		return 0;
	if (failsafe->time_register < 0)
		return error_set(
			err, EINVAL,
			"boardfs cannot set this module's fail-safe without failsafe_register; set it with the vendor's tool, and write failsafe = external");
	if (failsafe->time % failsafe->step || failsafe->time / failsafe->step > UINT16_MAX)
		return error_set(err, ERANGE, "failsafe is 1 to 65535 whole steps of %g s",
				 (double)failsafe->step / 1e9);
	if (failsafe->time < POLLS_IN_FAILSAFE * board->poll_interval)
		return error_set(err, ERANGE, "failsafe must be at least %d times poll_interval",
				 POLLS_IN_FAILSAFE);
	return 0;
}

int modbus_check_keys(struct board_settings *board, const struct ini_section *section, int medium,
		      struct error *err)
{
	const int rc = check_link(&((struct modbus_jumpers *)board->jumpers)->address, section,
				  medium, err);

	return rc ? rc : check_failsafe(board, err);
}

/* With other addresses it is another board, since the saved levels would go to other coils. */
void modbus_name_board(struct board_settings *board)
{
	const struct modbus_jumpers *const module = modbus_jumpers(board->jumpers);
	const struct modbus_address *const address = &module->address;
	uint64_t hash = hash_string(0, address->name);
	char text[48];

	for (unsigned table = 0; table < MODBUS_TABLES; table++) {
		snprintf(text, sizeof(text), " %u %u+%u", address->unit, module->range[table].first,
			 module->range[table].count);
		hash = hash_string(hash, text);
	}
	board->base = (unsigned)hash & INT32_MAX;
	snprintf(board->location, sizeof(board->location), "unit %u%s%.30s",
		 address->unit & UINT8_MAX, *address->name ? " on " : "", address->name);
	snprintf(board->address, sizeof(board->address), "unit=%u", address->unit);
}

static bool is_real_module(const struct board_settings *board)
{
	return board->entry && board->model.access == ACCESS_MODBUS && !board->simulated;
}

static bool overlap(struct modbus_range a, struct modbus_range b)
{
	return a.count && b.count && a.first < b.first + b.count && b.first < a.first + a.count;
}

static void check_neighbour(const struct board_settings *board, const struct board_settings *other,
			    struct diag *diag)
{
	const struct modbus_jumpers *const a = modbus_jumpers(board->jumpers);
	const struct modbus_jumpers *const b = modbus_jumpers(other->jumpers);

	if (!*a->address.name || strcmp(a->address.name, b->address.name) != 0)
		return;
	if (board->bus != other->bus || a->address.serial.baud != b->address.serial.baud ||
	    a->address.serial.parity != b->address.serial.parity ||
	    a->address.serial.stop_bits != b->address.serial.stop_bits)
		diag_error(diag, board->source_line,
			   "[%s] shares %s with [%s], so it needs the same bus and serial",
			   board->name, a->address.name, other->name);
	else if (a->address.unit == b->address.unit &&
		 (overlap(a->range[MODBUS_COILS], b->range[MODBUS_COILS]) ||
		  overlap(a->range[MODBUS_HOLDING_REGISTERS], b->range[MODBUS_HOLDING_REGISTERS])))
		diag_error(
			diag, board->source_line,
			"the outputs of [%s] overlap those of [%s] on line %u; is its unit right?",
			board->name, other->name, other->source_line);
}

static bool has_guarded_output(const struct board_settings *board)
{
	bool found = board->line_rule_count;

	for (unsigned i = 0; i < board->line_count; i++)
		found |= board->lines[i].safe >= 0;
	for_each_analog_line(line, board)
		found |= line->safe.given;
	for (unsigned i = 0; i < board->write_count; i++)
		found |= strstr(board->writes[i].path, "/safe") != NULL;
	return found;
}

void modbus_review(const struct config *config, const struct board_settings *board,
		   struct diag *diag)
{
	if (!is_real_module(board))
		return;
	for (const struct board_settings *other = config->boards; other < board; other++)
		if (is_real_module(other))
			check_neighbour(board, other, diag);
	if (has_guarded_output(board) && !modbus_jumpers(board->jumpers)->failsafe.time)
		diag_warning(
			diag, board->source_line,
			"[%s] has rules or safe values, but a cut cable leaves its outputs on unless the module has a fail-safe of its own; see the key failsafe",
			board->name);
}
