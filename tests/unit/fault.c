// SPDX-License-Identifier: MIT
#include "fault.h"

#include <errno.h>
#include <string.h>

#include "boardfs/board/board.h"
#include "sim/internal.h"

/* A second fault is as long as it takes to get past the repeats of a transfer. */
#define SECOND_LENGTH 3

static struct {
	struct rig *rig;
	struct fault fault;
	const struct gpio_ops *gpio;
	const struct modbus_ops *modbus;
	unsigned calls;
	unsigned hits;
	bool hit;
} state;

static bool is_hit_by(enum fault_kind kind)
{
	return state.hit && state.fault.kind == kind;
}

/* Returns whether the call is to reach the simulator. */
static bool begin(bool writes)
{
	const struct fault *const fault = &state.fault;
	const unsigned call = state.calls++;

	state.hit = (call >= fault->first && call - fault->first < fault->length) ||
		    (fault->again && call >= fault->again && call - fault->again < SECOND_LENGTH);
	state.hit &= writes || fault->kind != FAULT_IS_LOST;
	state.hits += state.hit;
	if (is_hit_by(FAULT_STALLS))
		state.rig->instance.board.clock.setting.frozen += 2 * SEC;
	/* The simulator's own fault, so that its quirks decide what the caller is told. */
	if (is_hit_by(FAULT_FAILS))
		state.rig->instance.sim->state.fault = SIM_FAULT_FAILING;
	return !is_hit_by(FAULT_IS_LOST);
}

static int end(int rc, bool hidden)
{
	state.rig->instance.sim->state.fault = SIM_FAULT_NONE;
	return is_hit_by(FAULT_FAILS_LATE) && !hidden ? -EIO : rc;
}

static bool has_quirk(enum quirk quirk)
{
	return sim_has(state.rig->instance.sim, quirk);
}

static int read_register(const struct bus *bus, unsigned offset)
{
	begin(false);
	return end(sim_bus.read(bus, offset), false);
}

static int write_register(const struct bus *bus, unsigned offset, uint8_t value)
{
	return end(begin(true) ? sim_bus.write(bus, offset, value) : 0, false);
}

static int set_up(struct gpio_chip *chip, const struct gpio_request *request,
		  const struct gpio_config *config)
{
	return end(begin(true) ? state.gpio->set_up(chip, request, config) : 0, false);
}

static int get(struct gpio_chip *chip, const struct gpio_request *request, uint64_t mask,
	       uint64_t *levels)
{
	int rc;

	begin(false);
	rc = state.gpio->get(chip, request, mask, levels);
	if (is_hit_by(FAULT_FAILS_LATE))
		*levels = 0;
	return end(rc, has_quirk(QUIRK_SILENT_READS));
}

static int set(struct gpio_chip *chip, const struct gpio_request *request, uint64_t mask,
	       uint64_t levels)
{
	return end(begin(true) ? state.gpio->set(chip, request, mask, levels) : 0,
		   has_quirk(QUIRK_SILENT_WRITES));
}

/* A write that is lost has its echo all the same. */
static int exchange(struct modbus_unit *unit, const uint8_t *request, size_t size,
		    uint8_t reply[static MODBUS_FRAME_SIZE], struct error *err)
{
	const bool writes = request[1] > 4;
	int rc = 6;

	memcpy(reply, request, 6);
	if (begin(writes))
		rc = state.modbus->exchange(unit, request, size, reply, err);
	rc = end(rc, false);
	return rc == -EIO ? -ETIMEDOUT : rc;
}

static void inject_modbus(struct modbus_unit *unit)
{
	static const struct modbus_ops ops = { .exchange = exchange };

	if (unit->ops != &ops)
		state.modbus = unit->ops;
	unit->ops = &ops;
}

void fault_inject(struct rig *rig, struct fault fault)
{
	static const struct bus_ops registers = { .read = read_register, .write = write_register };
	static struct gpio_ops lines;
	struct board *const board = &rig->instance.board;
	struct gpio_chip *const chip = board->bus.context;

	state.rig = rig;
	state.fault = fault;
	state.calls = state.hits = 0;
	if (board->model->access == ACCESS_REGISTERS) {
		board->bus.ops = &registers;
	} else if (board->model->access == ACCESS_MODBUS) {
		inject_modbus(board->bus.context);
	} else if (chip->ops != &lines) {
		state.gpio = chip->ops;
		lines = *chip->ops;
		lines.set_up = set_up;
		lines.get = get;
		lines.set = set;
		chip->ops = &lines;
	}
}

unsigned fault_repair(void)
{
	state.fault.length = state.fault.again = 0;
	/* These were injected, and are no mistake of the driver's. */
	state.rig->instance.board.bus.refusals = 0;
	return state.hits;
}

unsigned fault_calls(void)
{
	return state.calls;
}
