// SPDX-License-Identifier: MIT
/* Runs one program's tests, and reports them in the Test Anything Protocol. */
#include <stdlib.h>

#include "rig.h"

int main(void)
{
	Suite *const suite = suite_create("boardfs");
	TCase *const tests = tcase_create("unit");
	SRunner *runner;
	int failed;

	tcase_set_timeout(tests, 300);
	add_tests(tests);
	suite_add_tcase(suite, tests);
	runner = srunner_create(suite);
	srunner_set_tap(runner, "-");
	srunner_run_all(runner, CK_SILENT);
	failed = srunner_ntests_failed(runner);
	srunner_free(runner);
	return failed ? EXIT_FAILURE : EXIT_SUCCESS;
}
