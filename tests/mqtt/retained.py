"""Prints "TOPIC PAYLOAD" for each message that a broker on loopback has retained.

mosquitto_sub cannot tell that it has had the last one. The answer to a ping does.
Usage: retained.py PORT FILTER
"""
import socket
import sys


def packet(kind, body):
    return bytes([kind, len(body)]) + body


def receive(stream):
    kind, length, shift = stream.read(1)[0], 0, 0
    while True:
        byte = stream.read(1)[0]
        length |= (byte & 127) << shift
        shift += 7
        if byte < 128:
            return kind, stream.read(length)


def retained(port, wanted):
    found = {}
    with socket.create_connection(("127.0.0.1", port), 30) as broker, broker.makefile("rb") as stream:
        broker.sendall(packet(0x10, b"\0\4MQTT\4\2\0\x3c\0\0") +
                       packet(0x82, bytes([0, 1, 0, len(wanted)]) + wanted.encode() + b"\0") + packet(0xc0, b""))
        while True:
            kind, body = receive(stream)
            if kind == 0xd0:
                return found
            if kind == 0x31:
                end = 2 + int.from_bytes(body[:2], "big")
                found[body[2:end].decode()] = body[end:].decode()


if __name__ == "__main__":
    for topic, payload in sorted(retained(int(sys.argv[1]), sys.argv[2]).items()):
        sys.stdout.buffer.write(f"{topic} {payload}\n".encode())
