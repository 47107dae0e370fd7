"""PUBLISH packets as bytes. Nearly all traffic is one kind, at QoS 0 with no properties:

    first byte | length of the rest, 7 bits a byte | topic's length, 2 bytes | topic | payload

MQTT 5 has one more byte before the payload: the length of the properties, here 0.
"""

from functools import lru_cache

PUBLISH, RETAINED_PUBLISH = 0x30, 0x31
MAX_TOPIC = 65_535
MAX_LENGTH = 2**28 - 1
_QOS_BITS = 0x06
_TOPICS_KEPT = 16_384

Incoming = tuple[str, bytes, bool]  # Topic, payload, and whether it is retained.


def unpack(data: bytes, at: int, version_5: bool, inbox: list[Incoming]) -> int:
    """Take such packets from `at` on, while they are whole, sound and under 16 kB.

    Returns where the first other one starts.
    """
    size = len(data)
    while at + 4 < size:
        first, length, body = data[at], data[at + 1], at + 2
        if first != PUBLISH and first != RETAINED_PUBLISH:
            break
        if length > 127:
            if data[body] > 127:
                break
            length += (data[body] << 7) - 128
            body += 1
        end, topic_start = body + length, body + 2
        topic_end = topic_start + (data[body] << 8) + data[body + 1]
        if not topic_start < topic_end <= end - version_5 or end > size:
            break
        if version_5 and data[topic_end]:
            break
        try:
            topic = data[topic_start:topic_end].decode()
        except UnicodeDecodeError:
            break
        inbox.append((topic, data[topic_end + version_5 : end], first == RETAINED_PUBLISH))
        at = end
    return at


def drop_properties(first: int, body: bytearray) -> None:
    """Empty the properties in the body of any MQTT 5 PUBLISH, unless their length is unsound."""
    start = 2 + int.from_bytes(body[:2]) + 2 * bool(first & _QOS_BITS)  # Past the packet's id.
    length = 0
    for count, byte in enumerate(body[start : start + 4]):
        length += (byte & 127) << 7 * count
        if byte < 128:
            if (end := start + count + 1 + length) <= len(body):
                body[start:end] = b"\0"
            return


def pack(topic: str, payload: bytes, retain: bool, version_5: bool, onto: bytearray) -> None:
    """Raises ValueError, and adds nothing, if MQTT does not allow the message."""
    head = _head(topic, version_5)
    length = len(head) + len(payload)
    if length > MAX_LENGTH:
        raise ValueError("the payload is too long")
    onto.append(RETAINED_PUBLISH if retain else PUBLISH)
    while length > 127:
        onto.append(length & 127 | 128)
        length >>= 7
    onto.append(length)
    onto += head
    onto += payload


@lru_cache(_TOPICS_KEPT)
def _head(topic: str, version_5: bool) -> bytes:
    name = topic.encode()
    if not 0 < len(name) <= MAX_TOPIC or "+" in topic or "#" in topic:
        raise ValueError("the topic is empty, too long or has a wildcard")
    return len(name).to_bytes(2) + name + b"\0" * version_5
