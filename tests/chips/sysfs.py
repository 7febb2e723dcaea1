"""Puts /sys/class/gpio through its paces, and prints every answer.

Usage: sysfs.py LABEL GPIO_SIM_FOLDER
"""
import errno
import os
import select
import sys

label, pins = sys.argv[1:]
os.chdir("/sys/class/gpio")


def read(path):
    with open(path) as file:
        return file.read()


def attempt(what, action):
    try:
        print(f"{what}: {action()!r}")
    except OSError as error:
        print(f"{what}: {errno.errorcode[error.errno]}")


def write(path, text):
    fd = os.open(path, os.O_WRONLY)
    try:
        return os.write(fd, text.encode()) == len(text)
    finally:
        os.close(fd)


def put(name, *texts):
    for text in texts:
        attempt(f"{name} < {text!r}", lambda: write(f"{folder}/{name}", text))
        print(" ", *(read(f"{folder}/{each}").strip() for each in ("direction", "value", "edge", "active_low")),
              "pin", read(f"{pins}/sim_gpio3/value").strip())


def pull(way, wakes):
    write(f"{pins}/sim_gpio3/pull", f"pull-{way}")
    # Where no wake is due, a wrong one has a second to show.
    urgent.poll(30000 if wakes else 1000)
    look()


def look():
    print("poll:", poller.poll(0)[0][1])
    attempt("read", lambda: os.pread(value, 9, 0))
    print("poll:", poller.poll(0)[0][1])


chip, = (name for name in os.listdir() if name.startswith("gpiochip") and read(f"{name}/label") == f"{label}\n")
base = int(read(f"{chip}/base"))
number, folder = base + 3, f"gpio{base + 3}"
print(read(f"{chip}/ngpio"), os.path.exists(folder))
for name, what, text in (("unexport", "early", f"{number}"), ("export", "first", f"{number}\n"), ("export", "again", f"{number}"),
                         ("export", "in hex", hex(number)), ("export", "a word", "three"), ("export", "negative", "-1"),
                         ("export", "absent", "5000")):
    attempt(f"{name} {what}", lambda: write(name, text))
print([os.stat(f"{folder}/{name}").st_size for name in ("value", "direction")], os.path.islink(f"{folder}/device"))

for place in chip, folder:
    print([os.path.isdir(f"{place}/{name}") for name in ("device", "power", "subsystem")])
    attempt("uevent", lambda: read(f"{place}/uevent"))
    for text in "change", "add 6ba7b810-9dad-11d1-80b4-00c04fd430c8 A=1 B=2", "foobar", "add A=1":
        attempt(f"uevent < {text}", lambda: write(f"{place}/uevent", text))
    attempt("rmdir", lambda: os.rmdir(place))
attempt("export with bytes after a NUL", lambda: write("export", f"{number + 1}\0rest"))
attempt("open export to read", lambda: os.open("export", os.O_RDWR))
os.chmod("export", 0o666)
attempt("read export", lambda: os.read(os.open("export", os.O_RDWR), 9))
os.chmod("export", 0o200)
write("unexport", f"{number + 1}")

put("value", "1")
put("direction", "sideways", "OUT", "high\n", "out", "high\0", "low")
put("value", "1", "0\n", "7", "0x0", "-1", "0\0", "on", "1x")
put("active_low", "1")
put("value", "1", "0")
put("direction", "out", "high")
put("edge", "both", "none")
put("active_low", "no", "2", "0")
put("direction", "low", "in")

value = os.open(f"{folder}/value", os.O_RDWR | os.O_NONBLOCK | os.O_SYNC)
poller, urgent = select.poll(), select.poll()
poller.register(value, select.POLLIN | select.POLLOUT | select.POLLPRI)
urgent.register(value, select.POLLPRI)
look()
pull("up", False)
put("edge", "up", "falling")
pull("down", True)
pull("up", False)
put("active_low", "1")
pull("down", False)
pull("up", True)
put("edge", "both")
pull("down", True)
print(os.pread(value, 1, 0), os.pread(value, 1, 1), os.pread(value, 1, 2))
write(f"{pins}/sim_gpio3/pull", "pull-up")
print("urgent:", bool(urgent.poll(30000)), os.pread(value, 9, 2), bool(urgent.poll(0)))

attempt("unexport", lambda: write("unexport", f"{number}"))
print(os.path.exists(folder))
attempt("export anew", lambda: write("export", f"{number}"))
attempt("read the old file", lambda: os.pread(value, 9, 0))
attempt("write the old file", lambda: os.write(value, b"1"))
put("edge", "none")
write("unexport", f"{number}")
