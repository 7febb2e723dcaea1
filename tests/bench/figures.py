"""Keeps the README's speed figures equal to those of docs/reference/performance.md.

Usage: figures.py           prints the README's list, made from performance.md
       figures.py OUTPUT    puts that output of `make bench` into performance.md, and the list into the README
"""
import pathlib
import re
import sys

ROOT = pathlib.Path(__file__).resolve().parents[2]
README = ROOT / "README.md"
PERFORMANCE = ROOT / "docs/reference/performance.md"
RESULTS = re.compile(r"^### Two cores\n.*^\d+ targets met, \d+ missed$", re.M | re.S)


def results(text):
    found = RESULTS.search(text)
    if not found:
        sys.exit("figures.py: this is not the whole output of make bench")
    return found.group()


def headlines(tables):
    def figure(work, pattern):
        """From the first row for that work, which is the one for two cores if there are both."""
        row = re.search(rf"^\| {work} \| (.*) \|.*\|$", tables, re.M)
        found = row and re.search(pattern, row.group(1))
        if not found:
            sys.exit(f"figures.py: the results have no figure for '{work}'")
        return found.group(1)

    first, ratio, lost = r"^([\d.]+) ", r"\(([\d.]+)x\)", r"(\d+) lost"
    write, events, dma = "open-write-close", "100,000 events/s for 10 s to 1 `cat`", "DMA capture at 100,000/s[^|]*"
    mqtt = "an edge to an MQTT subscriber"
    late = figure("a pulse's end beside 16 busy processes[^|]*", r"p99 (\d+)")
    return "".join(f"- {line}\n" for line in (
        f"Opening, writing and closing a file takes {figure(write, first)} µs, "
        f"which is {figure(write, ratio)} times as long as with a FUSE daemon that does nothing.",
        f"An interrupt reaches a waiting reader in {figure('interrupt to a blocked reader', first)} µs.",
        f"One `cat` reads 100,000 events a second, with {figure(events, lost)} lost.",
        f"Beside 16 busy processes, a pulse ends {late} µs late at the 99th percentile.",
        f"A capture by DMA takes 100,000 samples a second on {figure(dma, r'([0-9.]+%) of the core')} of one core, "
        f"with {figure(dma, lost)} lost.",
        f"A reload pauses scripts for {figure('the pause that a reload causes', first)} ms.",
        *([f"An edge reaches an MQTT subscriber in {figure(mqtt, first)} µs."] if mqtt in tables else []),
    ))


if len(sys.argv) > 1:
    new = results(pathlib.Path(sys.argv[1]).read_text("utf-8"))
    lines = headlines(new)
    PERFORMANCE.write_text(RESULTS.sub(lambda _: new, PERFORMANCE.read_text("utf-8")), "utf-8")
    README.write_text(re.sub(r"(## Speed\n\n.*\n\n)(- .*\n)+", lambda old: old.group(1) + lines,
                             README.read_text("utf-8")), "utf-8")
else:
    sys.stdout.buffer.write(headlines(results(PERFORMANCE.read_text("utf-8"))).encode())
