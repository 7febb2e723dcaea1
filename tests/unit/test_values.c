// SPDX-License-Identifier: MIT
/* Values as users type them, and numbers as we print them. */
#include "boardfs/util/text.h"
#include "rig.h"

static const struct {
	const char *text;
	int64_t ns; /* or a negative errno */
} times[] = {
	{ "250ms", 250 * MSEC },
	{ "250 MS", 250 * MSEC },
	{ "2.5s", 2500 * MSEC },
	{ ".5", 500 * MSEC },
	{ "2", 2 * SEC },
	{ "10us", 10 * USEC },
	{ "10\u00b5s", 10 * USEC },
	{ "1e-05", 10 * USEC },
	{ "1.5min", 90 * SEC },
	{ "1h", 3600 * SEC },
	{ "0x10", 16 * SEC },
	{ "1ns", 1 },
	{ "3600.000000001", -ERANGE },
	{ "-1s", -ERANGE },
	{ "1e99", -ERANGE },
	{ "", -EINVAL },
	{ "ms", -EINVAL },
	{ "1m", -EINVAL },
	{ "2,5s", -EINVAL },
	{ "010ms", -EINVAL },
	{ "1.2.3", -EINVAL },
	{ "nan", -EINVAL },
	{ "inf", -EINVAL },
	{ "5Hz", -EINVAL },
	{ "1s 2s", -EINVAL },
};

START_TEST(a_time_has_one_reading_or_is_refused)
{
	struct error err;
	int64_t ns;
	const int rc = parse_time(times[_i].text, 0, 3600 * SEC, &ns, &err);

	ck_assert_int_eq(rc ? rc : ns, times[_i].ns);
}
END_TEST

START_TEST(rates_and_volts)
{
	struct error err;
	int32_t microvolts;
	double hz;

	ck_assert(!parse_rate("2.5kHz", &hz, &err) && hz == 2500);
	ck_assert(!parse_rate("1 MHZ", &hz, &err) && hz == 1e6);
	ck_assert(!parse_rate("1mhz", &hz, &err) && hz == 1e6);
	ck_assert_int_eq(parse_rate("1mHz", &hz, &err), -EINVAL);
	ck_assert_int_eq(parse_rate("100,000", &hz, &err), -EINVAL);
	ck_assert_int_eq(parse_rate("-1", &hz, &err), -ERANGE);
	ck_assert(!parse_volts("-0.664", &microvolts, &err) && microvolts == -664000);
	ck_assert(!parse_volts("250mV", &microvolts, &err) && microvolts == 250000);
	ck_assert_int_eq(parse_volts("101V", &microvolts, &err), -ERANGE);
	ck_assert_str_eq(err.text, "101V is out of range; use -100V to 100V");
}
END_TEST

START_TEST(what_is_printed_parses_to_the_same_value)
{
	struct text text = { 0 };
	uint32_t seed = 1;
	struct error err;

	for (unsigned i = 0; i < 100000; i++) {
		const int32_t value = (int32_t)(next_random(&seed) % 200000001) - 100000000;
		const int32_t scaled = i % 2 ? value : value / 10000 * 10000;
		int32_t parsed = 0;

		text_clear(&text);
		text_decimal(&text, scaled, 6);
		if (parse_volts(text.data, &parsed, &err) || parsed != scaled)
			ck_abort_msg("%d was printed as %s", scaled, text.data);
	}
	text_clear(&text);
	text_number_line(&text, UINT64_MAX);
	text_decimal(&text, -1500, 6);
	ck_assert_str_eq(text.data, "18446744073709551615\n-0.0015");
	text_free(&text);
}
END_TEST

START_TEST(only_printable_text_is_passed_on)
{
	char out[64];

	escape(out, sizeof(out), "\u00b15V\n\x1b\x9b\xc2\x9b\xc0\xaf");
	ck_assert_str_eq(out, "\u00b15V\\x0a\\x1b\\x9b\\xc2\\x9b\\xc0\\xaf");
	escape(out, 8, "\x01\x02\x03");
	ck_assert_str_eq(out, "\\x01");
}
END_TEST

START_TEST(bits_are_named_in_ranges)
{
	ck_assert(!strcmp(bit_list(0x08).text, "bit 3"));
	ck_assert(!strcmp(bit_list(0xfe).text, "bits 1-7"));
	ck_assert(!strcmp(bit_list(0x55).text, "bits 0,2,4,6"));
	ck_assert(!strcmp(bit_list(0xdb).text, "bits 0-1,3-4,6-7"));
	for (unsigned mask = 1; mask < 256; mask++)
		ck_assert_uint_lt(strlen(bit_list((uint8_t)mask).text), sizeof(struct bit_list));
}
END_TEST

void add_tests(TCase *tests)
{
	tcase_add_loop_test(tests, a_time_has_one_reading_or_is_refused, 0, ARRAY_SIZE(times));
	tcase_add_test(tests, rates_and_volts);
	tcase_add_test(tests, what_is_printed_parses_to_the_same_value);
	tcase_add_test(tests, only_printable_text_is_passed_on);
	tcase_add_test(tests, bits_are_named_in_ranges);
}
