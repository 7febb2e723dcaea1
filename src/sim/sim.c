// SPDX-License-Identifier: MIT
/* A simulated board's registers and interrupt lines. */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/eventfd.h>

#include "internal.h"

/* About the fastest that a PC services interrupts; edges in between are counted together. */
#define WAKE_SPACING (50 * USEC)

_Static_assert(IRQ_UNNUMBERED + MAX_IRQS <= SIM_IRQ_LINES, "");

/* Spins first: the capture thread would lose samples if it slept on so short a hold. */
void sim_enter(struct sim *sim)
{
	for (unsigned spins = 0; pthread_mutex_trylock(&sim->lock); spins++) {
		if (spins == 1000) {
			pthread_mutex_lock(&sim->lock);
			break;
		}
	}
	sim_run_until(sim, clock_now(sim->clock));
}

static void wake_at(struct sim *sim, int64_t time)
{
	sim->wake.pace = MAX(time - sim->state.now, WAKE_SPACING);
	timer_start(sim->clock, &sim->wake, time);
}

static void plan_wake(struct sim *sim)
{
	const int64_t next =
		sim->listener.edges && sim->board->listening ? sim_next_wake(sim) : NEVER;

	if (next != NEVER && (!sim->wake.pending || next < sim->wake.due))
		wake_at(sim, next);
	else if (next == NEVER && sim->wake.pending)
		timer_stop(sim->clock, &sim->wake);
}

void sim_leave(struct sim *sim)
{
	if (sim->touched) {
		sim_settle(sim);
		sim_state_save(sim);
		plan_wake(sim);
		sim->touched = false;
	}
	pthread_mutex_unlock(&sim->lock);
}

void sim_wake(void *context)
{
	struct sim *const sim = context;
	int64_t next;

	sim_enter(sim);
	next = sim_next_wake(sim);
	if (next != NEVER)
		wake_at(sim, MAX(next, sim->state.now + WAKE_SPACING));
	sim->touched = false;
	sim_state_save(sim);
	sim_leave(sim);
	if (sim->clock->setting.manual)
		sim->listener.stepped(sim->listener.context);
}

static uint8_t answer(struct sim *sim, unsigned offset)
{
	return sim->state.fault == SIM_FAULT_UNPLUGGED ? 0xff : sim->board->read(sim, offset);
}

uint8_t sim_read(struct sim *sim, unsigned offset)
{
	uint8_t value;

	sim_enter(sim);
	value = answer(sim, offset);
	sim_leave(sim);
	return value;
}

void sim_write(struct sim *sim, unsigned offset, uint8_t value)
{
	sim_enter(sim);
	if (sim->state.fault != SIM_FAULT_UNPLUGGED)
		sim->board->write(sim, offset, value);
	sim->touched = true;
	sim_leave(sim);
}

uint8_t sim_loaded(struct sim *sim, unsigned port, uint8_t value)
{
	const unsigned bank = port / SIM_BANK_PORTS;
	const unsigned shift = sim_pin(port, 0) % 64;
	const struct sim_drive load = sim->bank[bank].outside;
	struct sim_drive drives[SIM_BANKS];

	if (!sim_has(sim, QUIRK_HEAVY_LOAD))
		return value;
	memset(drives, 0, sizeof(drives));
	sim->board->outputs(sim, drives);
	return merge_bits(value, (uint8_t)((load.mask & drives[bank].mask) >> shift),
			  (uint8_t)(load.levels >> shift));
}

uint8_t sim_floating(const struct sim *sim, unsigned value, unsigned undefined)
{
	return (uint8_t)(sim_has(sim, QUIRK_FLOATING_BITS) ? value | undefined : value);
}

uint8_t sim_timer_read(struct sim *sim, unsigned address)
{
	sim->touched = true;
	return sim_8254_read(&sim->state.timer, address);
}

void sim_listen(struct sim *sim, struct sim_listener listener)
{
	sim->listener = listener;
	/* An earlier worker may have left changes in the late wires. */
	if (sim->state.late_count)
		plan_wake(sim);
}

void sim_irq_edges(struct sim *sim, unsigned line, uint64_t count)
{
	const int number = sim->jumpers->irq[line];

	if (!count || number <= IRQ_NONE || sim->state.fault == SIM_FAULT_UNPLUGGED)
		return;
	sim->state.irq_count[number] += (uint32_t)count;
	sim->touched = true;
	if (sim->listener.edges)
		sim->listener.edges(sim->listener.context, line);
}

void sim_irq_level(struct sim *sim, unsigned line, bool level)
{
	sim_irq_edges(sim, line, level && !(sim->state.irq_levels & BIT(line)));
	sim->state.irq_levels = merge_bits(sim->state.irq_levels, BIT(line), level ? 0xff : 0);
}

void sim_reset_chips(struct sim *sim)
{
	memset(sim->chips, 0, sim->board->size);
	sim_8254_power_up(&sim->state.timer);
	/* Mode 3 in BCD with OUT high and no count: a status byte like an empty address. */
	for (unsigned i = 0; i < COUNTERS && sim_has(sim, QUIRK_STATUS_FF); i++) {
		sim->state.timer.counter[i].control = 0x3f;
		sim->state.timer.counter[i].out = 1;
	}
	if (sim->board->reset)
		sim->board->reset(sim);
}

void sim_set_fault(struct sim *sim, enum sim_fault fault)
{
	sim_enter(sim);
	if (fault == SIM_FAULT_RESET)
		sim_reset_chips(sim);
	sim->state.fault = (uint8_t)(fault == SIM_FAULT_RESET ? SIM_FAULT_NONE : fault);
	sim->touched = true;
	sim_leave(sim);
}

enum sim_fault sim_fault(const struct sim *sim)
{
	return (enum sim_fault)sim->state.fault;
}

static int bus_read_sim(const struct bus *bus, unsigned offset)
{
	return sim_fault(bus->context) == SIM_FAULT_FAILING ? -EIO : sim_read(bus->context, offset);
}

static int bus_write_sim(const struct bus *bus, unsigned offset, uint8_t value)
{
	if (sim_fault(bus->context) == SIM_FAULT_FAILING)
		return -EIO;
	sim_write(bus->context, offset, value);
	return 0;
}

/* A read takes effect when the simulator is saved, so the same save says that it was made. */
static int bus_read_sim_into(const struct bus *bus, volatile struct journal_entry *entry)
{
	struct sim *const sim = bus->context;

	if (sim_fault(sim) == SIM_FAULT_FAILING)
		return -EIO;
	sim_enter(sim);
	entry->value = answer(sim, entry->offset);
	if (sim->touched) {
		entry->mark = ++sim->state.journaled_reads;
		entry->step = JOURNAL_SIMULATED;
	}
	sim_leave(sim);
	return 0;
}

static bool bus_landed_sim(const struct bus *bus, uint8_t mark)
{
	return ((const struct sim *)bus->context)->state.journaled_reads == mark;
}

const struct bus_ops sim_bus = { .read = bus_read_sim,
				 .write = bus_write_sim,
				 .read_into = bus_read_sim_into,
				 .was_read = bus_landed_sim };

/* A kernel can keep interrupts off for this long. */
#define LATENCY (50 * USEC)
/* What the chip answers when the processor asks and no request is left. */
#define DEFAULT_IRQ 7

static void answer_with_default(struct sim *sim)
{
	for (unsigned line = 0; line < sim->model->irqs; line++) {
		if (sim->jumpers->irq[line] == DEFAULT_IRQ) {
			sim_irq_edges(sim, line, 1);
			return;
		}
	}
}

void sim_8259_take(struct sim *sim)
{
	for (unsigned line = 0; line < MAX_IRQS; line++) {
		if (sim->request_due[line] && sim->request_due[line] <= sim->state.now) {
			sim->request_due[line] = 0;
			sim_irq_edges(sim, line, 1);
		}
	}
}

void sim_8259_request(struct sim *sim, unsigned line, bool level)
{
	if (level && !(sim->state.irq_levels & BIT(line)) && sim_has(sim, QUIRK_DROPPED_REQUESTS)) {
		sim->request_due[line] = sim->state.now + LATENCY;
		sim->state.irq_levels |= (uint8_t)BIT(line);
	} else if (!level && sim->request_due[line]) {
		sim->request_due[line] = 0;
		answer_with_default(sim);
	}
	sim_irq_level(sim, line, level);
}

void sim_8259_phantom(struct sim *sim)
{
	const struct model *const model = sim->model;

	if (sim_has(sim, QUIRK_PHANTOM_IRQ) && model->irq_levels && model->irqs &&
	    !model->no_irq_status)
		sim_irq_edges(sim, 0, 1);
}

static void take(struct irq_input *input)
{
	struct sim_irq *const irq = (struct sim_irq *)input;

	if (irq->signalled)
		eventfd_read(input->fd, &(eventfd_t){ 0 });
	irq->signalled = false;
	input->count = *irq->counter;
}

static void signal_new_edges(void *context)
{
	struct sim_irq *const irq = context;

	if (irq->signalled || irq->input.count == *irq->counter)
		return;
	eventfd_write(irq->input.fd, 1);
	irq->signalled = true;
}

static void release(struct irq_input *input)
{
	((struct sim_irq *)input)->loop = NULL;
}

int sim_irq_open(struct sim_irq *irq, const uint32_t *counter, struct loop *loop, struct error *err)
{
	*irq = (struct sim_irq){ .input = { .fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
					    .delivery = 0,
					    .take = take,
					    .close = release,
					    .count = *counter },
				 .loop = loop,
				 .signal = { .run = signal_new_edges, .context = irq },
				 .counter = counter };
	return irq->input.fd < 0
		       ? error_set(err, errno, "cannot simulate an interrupt: %s", strerror(errno))
		       : 0;
}

void sim_irq_raise(struct sim_irq *irq)
{
	if (irq->loop)
		loop_defer(irq->loop, &irq->signal);
}
