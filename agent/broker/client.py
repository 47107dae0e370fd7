"""paho's client, with its socket calls mended. Only this file touches paho's private parts."""

import io
from collections.abc import Callable

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTErrorCode, MQTTProtocolVersion
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from ..ingest.payload import MAX_PAYLOAD

# Room for the longest topic and a packet id, so that a cut payload is still seen to be too long.
MAX_PACKET = 2 + 65_535 + 2 + MAX_PAYLOAD + 1
# One TLS record. It is also the most work that is taken on between two ticks.
CHUNK = 16_384


class BoundedClient(Client):
    """Reads the socket in chunks, and keeps only the first MAX_PACKET bytes of a packet.

    Hanging up on a huge message would be simpler, but a retained one would come back for ever.
    With MQTT 5, where properties could push a payload past the cut, the broker is told the limit.
    """

    def __init__(self, client_id: str, *, websockets: bool, version_5: bool, clean: bool) -> None:
        super().__init__(
            CallbackAPIVersion.VERSION2,
            client_id,
            clean_session=None if version_5 else clean,  # MQTT 5 takes it in `connect`.
            protocol=MQTTProtocolVersion.MQTTv5 if version_5 else MQTTProtocolVersion.MQTTv311,
            transport="websockets" if websockets else "tcp",
            reconnect_on_failure=False,  # Or a refusal makes it reconnect, and block, in a read.
        )
        self.largest_packet: int | None = None  # That the broker takes, if it says.
        self.on_pong: Callable[[], None] = lambda: None
        self.on_refusal: Callable[[str, ReasonCode], None] = lambda topic, reason: None
        self._chunk = io.BytesIO()
        self._excess = 0  # What is still to be thrown away of the last packet that was cut.

    def respect(self, limits: Properties) -> None:
        """Keep within what an MQTT 5 broker announces in its greeting."""
        self.largest_packet = getattr(limits, "MaximumPacketSize", None)
        window = getattr(limits, "ReceiveMaximum", self._max_inflight_messages)
        self._max_inflight_messages = min(window, self._max_inflight_messages)

    def ping(self) -> None:
        self._send_pingreq()

    def read_chunk(self) -> MQTTErrorCode:
        """Handle what one read of the socket gives. paho alone reads three times for a packet."""
        try:
            data = super()._sock_recv(CHUNK)
        except BlockingIOError:
            return MQTTErrorCode.MQTT_ERR_SUCCESS
        if not data:
            return MQTTErrorCode.MQTT_ERR_CONN_LOST
        self._chunk = chunk = io.BytesIO(data)
        while chunk.tell() < len(data):
            if error := self.loop_read():
                return error
        return MQTTErrorCode.MQTT_ERR_SUCCESS

    def _handle_pingresp(self) -> MQTTErrorCode:
        error = super()._handle_pingresp()
        self.on_pong()
        return error

    def _do_on_publish(
        self, mid: int, reason_code: ReasonCode, properties: Properties
    ) -> MQTTErrorCode:
        # paho's on_publish knows no topic, and would slow every message at QoS 0.
        if reason_code.is_failure:
            self.on_refusal(self._out_messages[mid].topic, reason_code)
        return super()._do_on_publish(mid, reason_code, properties)

    def _sock_recv(self, bufsize: int) -> bytes:
        if bufsize > MAX_PACKET:  # paho asks for a packet's whole body at once.
            self._excess = bufsize - MAX_PACKET
            self._in_packet["to_process"] = bufsize = MAX_PACKET
        elif self._excess and not self._in_packet["command"]:  # It has moved on to the next one.
            self._excess -= len(self._chunk.read(self._excess))
        data = self._chunk.read(bufsize)
        if not data:
            raise BlockingIOError
        return data

    def _sock_send(self, buf: bytes | bytearray) -> int:
        sent = super()._sock_send(buf)
        if not sent:  # A websocket frame is half written. paho would drop it and garble the next.
            raise BlockingIOError
        return sent
