# The man pages, which lowdown makes from the pages under docs/ and the outlines in dist/man/.

MAN_PAGES := $(patsubst dist/man/%.md,$(BUILD)/man/%.in,$(wildcard dist/man/*.md))

.PHONY: man

man: $(MAN_PAGES)

$(BUILD)/man/%.in: dist/man/%.md $(wildcard docs/*/*.md) debian/changelog scripts/make-man.sh \
		scripts/man.awk
	@mkdir -p $(@D)
	scripts/make-man.sh $* >$@.new
	@mv $@.new $@
