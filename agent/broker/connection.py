"""One connection to the broker, from the attempt to its end.

Each has a paho client of its own, so nothing that paho kept from an earlier one is sent late.
paho's callbacks only take notes; the work is done outside them, where it cannot upset paho.
"""

import logging
import selectors
import socket
import ssl
import threading
import time
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

from paho.mqtt.client import MQTTMessage, WebsocketConnectionError
from paho.mqtt.enums import MQTTErrorCode
from paho.mqtt.reasoncodes import ReasonCode

from ...config import BrokerSettings
from .client import BoundedClient

log = logging.getLogger(__name__)

FILTERS_PER_SUBSCRIBE = 8  # The most that cloud brokers take.
MAX_IN_FLIGHT = 100  # Messages at QoS 1 that the broker has yet to acknowledge.
CHECK_URL = "check the scheme and the port of the URL"
HUNG_UP = "the broker closed the connection"
SILENT = "the broker does not answer"
NOT_MQTT = f"the reply is not MQTT 3.1.1; {CHECK_URL}"


class Stage(Enum):
    DIALLING = auto()
    GREETING = auto()
    SUBSCRIBING = auto()
    READY = auto()


class Connection:
    """`failure` is None while it lives, and then says what ended it. No method raises."""

    def __init__(
        self, settings: BrokerSettings, client_id: str, topics: Sequence[str], will: str | None
    ) -> None:
        """`will` is the topic on which the broker says `offline` if the connection breaks."""
        self.stage = Stage.DIALLING
        self.failure: str | None = None
        self._settings = settings
        self._wanted = list(topics)
        self._subscribed: set[str] = set()
        self._asked: list[str] = []  # In the SUBSCRIBE that is not answered yet.
        self._answer_due = 0.0
        self._inbox: list[MQTTMessage] = []
        self._selector = selectors.DefaultSelector()  # paho's select() fails past descriptor 1,023.
        self._awaits_room = False

        websockets = settings.address.scheme in ("ws", "wss")
        self.client = client = BoundedClient(client_id, websockets=websockets)
        client.max_inflight_messages = MAX_IN_FLIGHT
        client.on_socket_open = _send_without_delay
        client.on_connect = self._on_connect
        client.on_subscribe = self._on_subscribe
        client.on_message = self._on_message
        client.on_disconnect = self._on_disconnect
        # Name look-ups and handshakes block. The client is this thread's alone until it ends.
        self._dialler = threading.Thread(target=self._dial, args=(will,), name="dial", daemon=True)
        self._dialler.start()

    @property
    def accepted(self) -> bool:
        return self.stage in (Stage.SUBSCRIBING, Stage.READY)

    def exchange(self, timeout: float) -> list[MQTTMessage]:
        """Wait up to `timeout` seconds for the socket, serve it, and return what has arrived."""
        try:
            if self.stage is Stage.DIALLING:
                self._await_dialler(timeout)
            elif self.failure is None:
                self._serve(timeout)
        except OSError as error:
            self._fail(_explain(error))
        except Exception:  # paho raises all kinds of things on a malformed packet.
            log.debug("Cannot handle a packet", exc_info=True)
            self._fail(NOT_MQTT)
        arrived, self._inbox = self._inbox, []
        return arrived

    def subscribe(self, topics: Sequence[str]) -> None:
        self._wanted = list(topics)
        if self.stage is Stage.READY and self.failure is None:
            self._subscribe_next()

    def check_alive(self) -> None:
        """Ping the broker when that is due, and give up on one that does not answer."""
        if self.stage is Stage.DIALLING or self.failure is not None:
            return
        if self.stage is not Stage.READY and time.monotonic() > self._answer_due:
            self._fail(SILENT)
        else:
            self.client.loop_misc()

    def close(self, *, cleanly: bool = False) -> None:
        """Unless it is closed cleanly, the broker publishes the will."""
        self._selector.close()
        if self._dialler.is_alive():
            return  # The thread ends by its own timeouts, and the socket goes with the client.
        if cleanly:
            self.client.disconnect()
        if sock := self.client.socket():
            sock.close()

    def _dial(self, will: str | None) -> None:
        client, settings = self.client, self._settings
        scheme, host, port, path = settings.address
        try:
            if settings.username is not None:
                password = settings.password.get_secret_value() if settings.password else None
                client.username_pw_set(settings.username, password)
            if will is not None:
                client.will_set(will, b"offline", qos=1, retain=True)
            if scheme in ("mqtts", "wss"):
                client.tls_set_context(ssl.create_default_context())
            client.ws_set_options(path or "/mqtt")
            client.connect(host, port, settings.keepalive)
        except Exception as error:
            self._fail(_explain(error))

    def _await_dialler(self, timeout: float) -> None:
        self._dialler.join(timeout)
        if not self._dialler.is_alive() and (sock := self.client.socket()):
            self._socket: Any = sock
            self._selector.register(sock, selectors.EVENT_READ)
            self._expect_answer(Stage.GREETING)

    def _serve(self, timeout: float) -> None:
        client = self.client
        if client.want_write() != self._awaits_room:
            self._awaits_room = not self._awaits_room
            room = selectors.EVENT_WRITE if self._awaits_room else 0
            self._selector.modify(self._socket, selectors.EVENT_READ | room)
        # TLS may hold bytes that have left the socket already.
        decrypted = hasattr(self._socket, "pending") and self._socket.pending()
        if decrypted or self._selector.select(timeout):
            error = client.read_chunk()
            if error == MQTTErrorCode.MQTT_ERR_PROTOCOL:
                self.failure = NOT_MQTT  # `_on_disconnect` took it for a hang-up.
            elif error:
                self._fail(HUNG_UP)
            elif client.want_write():
                client.loop_write()

    def _subscribe_next(self) -> None:
        """One batch at a time, so that the retained messages of all do not overflow the broker."""
        for topic in self._subscribed.difference(self._wanted):
            self._subscribed.remove(topic)
            self.client.unsubscribe(topic)
        missing = [topic for topic in self._wanted if topic not in self._subscribed]
        self._asked = missing[:FILTERS_PER_SUBSCRIBE]
        if self._asked:
            self.client.subscribe([(topic, self._settings.qos) for topic in self._asked])
            self._expect_answer(Stage.SUBSCRIBING)
        else:
            self.stage = Stage.READY

    def _expect_answer(self, stage: Stage) -> None:
        self.stage = stage
        self._answer_due = time.monotonic() + self._settings.keepalive

    def _fail(self, why: str) -> None:
        if why == HUNG_UP and not self.accepted:
            why = f"it hangs up without a greeting; {CHECK_URL}"
        self.failure = self.failure or why

    def _on_connect(self, _c: Any, _u: Any, _flags: Any, reason: ReasonCode, _p: Any) -> None:
        if not reason.is_failure:
            self._subscribe_next()
        elif reason in ("Not authorized", "Bad user name or password"):
            self._fail(f"the login is refused ({reason}); check the username and the password")
        else:
            self._fail(f"the broker refuses the connection ({reason})")

    def _on_subscribe(self, _c: Any, _u: Any, _id: int, reasons: list[ReasonCode], _p: Any) -> None:
        for topic, reason in zip(self._asked, reasons, strict=False):
            if reason.is_failure:
                log.error("The broker refuses the subscription to %r; check its access list", topic)
        self._subscribed.update(self._asked)
        self._subscribe_next()

    def _on_message(self, _c: Any, _u: Any, message: MQTTMessage) -> None:
        self._inbox.append(message)

    def _on_disconnect(self, _c: Any, _u: Any, _flags: Any, reason: ReasonCode, _p: Any) -> None:
        self._fail(SILENT if reason == "Keep alive timeout" else HUNG_UP)


def _send_without_delay(_c: Any, _u: Any, sock: Any) -> None:
    # Through a copy of the descriptor, since paho's websocket has no setsockopt.
    with socket.socket(fileno=socket.dup(sock.fileno())) as copy:
        copy.setblocking(False)
        copy.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _explain(error: Exception) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message})"
    if isinstance(error, ssl.SSLError):
        return f"TLS failed ({error.reason}); {CHECK_URL}"
    if isinstance(error, WebsocketConnectionError):
        return f"the websocket handshake failed; {CHECK_URL}, and its path"
    if isinstance(error, socket.gaierror):
        return f"its host name is not found ({error.strerror})"
    if isinstance(error, TimeoutError):
        return SILENT
    if isinstance(error, ConnectionResetError):
        return HUNG_UP
    if isinstance(error, ConnectionRefusedError):
        return "nothing is listening there"
    return str(error)
