// SPDX-License-Identifier: MIT
#include "boardfs/state/draft.h"

#include <string.h>

#include "boardfs/state/rules.h"
#include "boardfs/state/rules_decide_history.h"
#include "boardfs/state/state_model_port.h"

static bool turns(const struct port_state *old, const struct port_state *next)
{
	return old->outputs != next->outputs || old->mode != next->mode;
}

/* A handshake would move a named output, and silence a named source. */
static int check_takeover(const struct draft *draft)
{
	const struct board_state *const old = draft->before;

	for (unsigned i = 0; i < old->settings->line_count && !draft->at_start; i++) {
		const struct line_settings *const line = &old->settings->lines[i];
		const unsigned taken = port_reserved(draft->state, line->port) &
				       ~(unsigned)port_reserved(old, line->port) & BIT(line->bit);
		const bool output = taken & port_writable(old, line->port);

		if (output || (taken & port_source_lines(old, line->port)))
			return error_set(draft->err, EBUSY,
					 "the handshake needs port%u/bit%u, which is %s; %s first",
					 line->port, line->bit, line->name,
					 output ? "make it an input" : "remove it from irq/enable");
	}
	return 0;
}

/* Orders the ports that differ, and those that the hardware may never have been given. */
static void order_setups(struct draft *draft)
{
	struct parts *const send = &draft->orders.send;

	send->setups = draft->before->pending.setups;
	send->levels = 0;
	for (unsigned port = 0; port < draft->state->model->ports; port++) {
		const struct port_state *const old = &draft->before->port[port];
		struct port_state *const next = &draft->state->port[port];

		next->level &= port_writable(draft->state, port);
		next->pulsing &=
			port_handshakes(draft->state, port) ? 0 : port_writable(draft->state, port);
		next->sent &= !turns(old, next);
		next->unconfirmed = (old->unconfirmed | (old->level ^ next->level)) & next->outputs;
		if (turns(old, next) || old->floating != next->floating ||
		    old->directed != next->directed)
			send->setups |= BIT64(port);
		else if (old->level != next->level)
			send->levels |= BIT64(port);
	}
}

/* A mode word empties the strobed buffers, which only a change to their own port may ask for. */
static void find_side_effects(struct draft *draft)
{
	const struct board_state *const old = draft->before;
	const struct traits *const traits = old->model->traits;
	struct board_state *const next = draft->state;

	for (unsigned port = 0; port < old->model->ports && traits->disturbs; port++)
		draft->disturbed[port] = traits->disturbs(old, next, port);
	for (unsigned port = 0; port < old->model->ports && traits->wipes; port++) {
		if (next->port[port].mode == PORT_BASIC || !traits->wipes(old, next, port))
			continue;
		next->port[port].level = 0;
		if (!turns(&old->port[port], &next->port[port]) && !draft->at_start)
			draft->orders.wiped |= BIT64(port);
	}
}

int draft_complete(struct draft *draft)
{
	const struct traits *const traits = draft->state->model->traits;
	struct orders *const orders = &draft->orders;
	int rc;

	if (!orders->configure)
		return 0;
	order_setups(draft);
	orders->configure = orders->send.setups || orders->send.levels;
	if (!orders->configure)
		return 0;
	orders->look_first = orders->listen = true;
	rc = traits->allow ? traits->allow(draft->state, draft->err) : 0;
	if (!rc)
		rc = check_takeover(draft);
	if (!rc)
		find_side_effects(draft);
	return rc;
}

static int check_glitch(const struct draft *draft)
{
	for (unsigned port = 0; port < draft->state->model->ports; port++) {
		const unsigned lines = draft->disturbed[port] & draft->before->port[port].outputs &
				       draft->state->port[port].outputs;

		if (lines)
			return error_set(
				draft->err, EBUSY,
				"this would briefly move the output port%u/bit%d; set all directions at start-up, or set direction_glitch = allow",
				port, __builtin_ctz(lines));
	}
	return 0;
}

int draft_check_rules(const struct draft *draft)
{
	/* A change that a kill cut short has been allowed already. */
	const bool allowed = draft->before->started && draft->before->pending.setups;

	if (allowed || draft->cause)
		return 0;
	if (rules_check(draft))
		return -EBUSY;
	return draft->state->settings->refuse_glitch ? check_glitch(draft) : 0;
}

void draft_advance(struct draft *draft, struct board_state *spare)
{
	history_note(draft);
	state_copy(spare, draft->state);
	draft->before = spare;
	draft->orders =
		(struct orders){ .strobes = draft->orders.strobes, .wiped = draft->orders.wiped };
	memset(draft->disturbed, 0, spare->model->ports);
}
