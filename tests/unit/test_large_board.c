// SPDX-License-Identifier: MIT
/* The largest board, with no counters and no registers: a driver that is an array. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "daemon/internal.h"
#include "rig.h"

static uint8_t pins[MAX_PORTS];
static unsigned writes;

static int start(struct device *dev, struct board_state *found)
{
	(void)dev;
	(void)found;
	return 0;
}

static int read_pins(struct device *dev, unsigned port)
{
	(void)dev;
	return pins[port];
}

static int write_pins(struct device *dev, unsigned port, uint8_t changed)
{
	const struct port_state *const state = &dev->state->port[port];

	pins[port] = merge_bits(pins[port], state->outputs & changed, state->level);
	writes++;
	return 0;
}

static int configure(struct device *dev, const struct board_state *old)
{
	for (unsigned port = 0; port < MAX_PORTS; port++)
		if (old->port[port].outputs != dev->state->port[port].outputs)
			write_pins(dev, port, 0xff);
	return 0;
}

static const struct driver driver = {
	.start = start, .port_read = read_pins, .port_write = write_pins, .configure = configure
};

static void open_board(struct rig *rig, const struct board_settings *settings)
{
	struct board *const board = &rig->instance.board;
	struct state_file_id id;

	state_file_identify(&id, "large", 0, STATE_OF_REAL_BOARD);
	ck_assert_int_eq(board_init(board, settings, &rig->loop, NULL), 0);
	board->clock.setting = (struct clock_setting){ .frozen = SEC, .manual = true };
	ck_assert_int_eq(board_load(board, "state", &id, false, false), 0);
	ck_assert_int_eq(board_publish(board, NULL), 0);
	ck_assert_int_eq(board_probe(board), 0);
	ck_assert_int_eq(tree_open(&rig->instance.tree, board, NULL, (struct user_limits){ 8, 8 }),
			 0);
	ck_assert(tree_start(&rig->instance.tree, &(struct diag){ .file = "large" }));
}

START_TEST(the_last_of_512_lines_works_as_the_first)
{
	static struct line_settings door = {
		.name = "door", .port = 62, .bit = 7, .initial = -1, .safe = -1, .edge = EDGE_BOTH
	};
	static struct port_info ports[MAX_PORTS];
	static const struct model_ops model_ops;
	static struct jumpers jumpers;
	static struct board_settings settings = { .model = { .name = "large",
							     .ops = &model_ops,
							     .driver = &driver,
							     .port = ports,
							     .ports = MAX_PORTS },
						  .jumpers = &jumpers,
						  .bus = BUS_DEVPORT,
						  .poll_interval = MSEC,
						  .event_buffer = 4096,
						  .lines = &door,
						  .line_count = 1,
						  .named_ports = 63,
						  .edge_lines[62] = 0x80 };
	char folder[] = "/tmp/boardfs-test.XXXXXX";
	static struct rig storage;
	struct rig *const rig = &storage;
	struct error err;

	for (unsigned port = 0; port < MAX_PORTS; port++)
		ports[port] = (struct port_info){ .label = "port", .granularity = PER_BIT };
	ck_assert(mkdtemp(folder) && !chdir(folder) && !loop_open(&rig->loop, &err));
	open_board(rig, &settings);
	ck_assert_ptr_null(tree_find(&rig->instance.tree, "counter0"));
	assert_written(rig, "port63/direction", "out 0x01");
	assert_written(rig, "port63/pulse", "bit7 5ms");
	assert_written(rig, "irq/enable", "+port61");
	ck_assert_uint_eq(pins[63], 0x81);

	instance_close(&rig->instance);
	writes = 0;
	open_board(rig, &settings);
	ck_assert(rig->instance.board.start != START_COLD && !writes);
	pins[61] = 0x02;
	pins[62] = 0x80;
	clock_advance(&rig->instance.board.clock, 5 * MSEC);
	ck_assert_uint_eq(pins[63], 0x01);
	ck_assert_str_eq(rig_events(rig),
			 "source=port61 via=sample value=0x02 changed=0x02\nsource=door value=1");
	ck_assert_uint_eq(rig->instance.board.bus.accesses, 0);

	instance_close(&rig->instance);
	loop_close(&rig->loop);
	text_free(&rig->answer);
	ck_assert(!remove("state") && !rmdir(folder));
}
END_TEST

static unsigned codes[MAX_AOUTS];

static int convert(struct device *dev, unsigned channel, bool announce)
{
	(void)dev, (void)announce;
	return (int)(100 * channel);
}

static int output(struct device *dev, unsigned channel)
{
	codes[channel] = aout_of(dev->state, channel)->code;
	return 0;
}

START_TEST(the_description_says_how_many_analog_channels_there_are)
{
	static const struct analog_ops analog = { .convert = convert, .output = output };
	static const struct driver analog_driver = { .start = start, .analog = &analog };
	static const struct model_ops model_ops;
	static struct jumpers jumpers;
	static struct board_settings settings = { .model = { .name = "analog",
							     .ops = &model_ops,
							     .driver = &analog_driver,
							     .ains = 24,
							     .aouts = 8 },
						  .jumpers = &jumpers,
						  .poll_interval = MSEC,
						  .event_buffer = 4096 };
	char folder[] = "/tmp/boardfs-test.XXXXXX";
	static struct rig storage;
	struct rig *const rig = &storage;
	struct error err;

	ck_assert(mkdtemp(folder) && !chdir(folder) && !loop_open(&rig->loop, &err));
	open_board(rig, &settings);
	ck_assert_ptr_null(tree_find(&rig->instance.tree, "ain24"));
	ck_assert_ptr_null(tree_find(&rig->instance.tree, "aout8"));
	ck_assert_ptr_null(tree_find(&rig->instance.tree, "adc"));
	assert_reads(rig, "ain23/raw", "2300");
	assert_written(rig, "aout7/raw", "1234");
	ck_assert_uint_eq(codes[7], 1234);

	instance_close(&rig->instance);
	open_board(rig, &settings);
	assert_reads(rig, "aout7/raw", "1234");

	instance_close(&rig->instance);
	loop_close(&rig->loop);
	text_free(&rig->answer);
	ck_assert(!remove("state") && !rmdir(folder));
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_test(tests, the_description_says_how_many_analog_channels_there_are);
	tcase_add_test(tests, the_last_of_512_lines_works_as_the_first);
}
