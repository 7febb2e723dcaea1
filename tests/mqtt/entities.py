"""Checks "TOPIC PAYLOAD" lines against the rules of Home Assistant's discovery, and lists the entities."""
import json
import re
import sys

import jinja2

COMMON = {"name", "unique_id", "state_topic", "value_template", "availability", "availability_mode", "device", "origin"}
# The documented keys of each component that the bridge may use besides those.
OWN = {
    "binary_sensor": {"payload_on", "payload_off"},
    "switch": {"payload_on", "payload_off", "command_topic"},
    "sensor": {"unit_of_measurement", "state_class", "entity_category"},
    "number": {"unit_of_measurement", "command_topic", "min", "max", "step", "mode"},
}


def render(entry, value):
    return jinja2.Template(entry.get("value_template", "{{ value }}")).render(value=value)


def available(config, status, health, value):
    payloads = {"rig/status": status, "rig/tank/health": health, config["state_topic"]: value}
    return all(render(entry, payloads[entry["topic"]]) == "online" for entry in config["availability"])


ids = set()
for line in sys.stdin.buffer:
    topic, payload = line.decode().split(" ", 1)
    component = re.fullmatch(r"ha/(\w+)/[a-zA-Z0-9_-]+/[a-zA-Z0-9_-]+/config", topic).group(1)
    config = json.loads(payload)
    assert COMMON <= config.keys() <= COMMON | OWN[component], config
    assert config["unique_id"] not in ids
    ids.add(config["unique_id"])
    assert config["device"] == {"identifiers": ["rig_tank"], "name": "tank", "model": "diamond-mm"}
    assert config["origin"]["name"] and config["availability_mode"] == "all"
    assert available(config, "online", "ok", "0")
    for state in ("offline", "ok", "0"), ("online", "missing", "0"), ("online", "ok", ""):
        assert not available(config, *state)
    assert [render(config, value) for value in ("0", "1", "")] == ["0", "1", "None"]
    if "payload_on" in OWN[component]:
        assert (config["payload_on"], config["payload_off"]) == ("1", "0")
    if "command_topic" in OWN[component]:
        assert config["command_topic"] == config["state_topic"] + "/set"
    if component == "number":
        assert (config["min"], config["max"]) == (0, 100) and config["step"] >= 0.001
        assert [render(config, value) for value in ("-25", "100", "100.1")] == ["None", "100", "None"]
    words = [component, config["name"], config["state_topic"], config.get("unit_of_measurement"),
             config.get("state_class"), "command_topic" in config and "command"]
    sys.stdout.buffer.write(" ".join(filter(None, words)).encode() + b"\n")
