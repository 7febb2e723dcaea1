// SPDX-License-Identifier: MIT
#include "boardfs/board/analog_observe_analog.h"

#include <stdio.h>

#include "boardfs/board/analog.h"
#include "boardfs/board/board_observe_report.h"
#include "boardfs/board/saved.h"
#include "boardfs/state/analog.h"
#include "boardfs/state/state_model_source.h"

void adc_converted(struct board *board, unsigned channel, unsigned code, struct irq_cause cause)
{
	char fields[48];

	snprintf(fields, sizeof(fields), "channel=%u raw=%u", channel, code);
	irq_report(board, SOURCE_ADC, cause, fields);
}

static void report_crossing(struct board *board, unsigned channel, enum threshold_kind kind,
			    int32_t volts)
{
	struct text fields = { 0 };

	text_printf(&fields, "crossed=%s voltage=", threshold_name(kind));
	text_decimal(&fields, volts, 6);
	irq_report(board, SOURCE_AIN + channel, CAUSE_SAMPLE, text_string(&fields));
	text_free(&fields);
}

static void compare(struct board *board, unsigned channel, unsigned code)
{
	const int32_t volts = ain_volts(board->model, code);
	const int32_t usual =
		ain_volts(board->model, USUAL_HYSTERESIS) - ain_volts(board->model, 0);

	for (enum threshold_kind kind = ABOVE; kind <= BELOW; kind++) {
		struct threshold *const threshold = &ain_of(board->state, channel)->threshold[kind];
		const bool tripped = threshold->tripped;
		const int32_t given = threshold->hysteresis;

		if (!threshold->set || !threshold_flips(kind, (int64_t)volts - threshold->level,
							given < 0 ? usual : given, tripped))
			continue;
		threshold->tripped = !tripped;
		if (!tripped)
			report_crossing(board, channel, kind, volts);
		board_save(board);
	}
}

void ain_observed(struct board *board, unsigned channel, unsigned code)
{
	const struct analog_line *const line = analog_line_compared(board->state, channel);

	if (ain_has_thresholds(board->state, channel))
		compare(board, channel, code);
	if (line)
		analog_line_observed(board, line, analog_reading_of(board->model, code));
}
