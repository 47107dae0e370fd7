"""A private authority and client certificates, on Mosquitto."""

import shutil
import subprocess

import pytest
from brokers import free_port

from edgeid.config import SettingsError, load

CHANNEL = '[channels.oven]\ninputs.u = "u"\noutputs.y = "y"\n'


@pytest.fixture(scope="module")
def pki(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("openssl is not installed")
    folder = tmp_path_factory.mktemp("pki")

    def openssl(command):
        subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)

    signed = "-CA ca.crt -CAkey ca.key -addext basicConstraints=CA:FALSE"
    host = f"{signed} -addext subjectAltName=IP:127.0.0.1"
    for name, options in {"ca": "", "stranger": "", "broker": host, "client": signed}.items():
        openssl(
            "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2 "
            f"-subj /CN={name} -keyout {name}.key -out {name}.crt {options}"
        )
    openssl("pkey -in client.key -aes256 -passout pass:hunter2 -out locked.key")
    both = [(folder / name).read_text() for name in ("client.crt", "client.key")]
    (folder / "both.pem").write_text("".join(both), newline="\r\n")
    (folder / "empty").touch()
    return folder


@pytest.fixture
def listen(idle_mosquitto, pki):
    def start(*lines, scheme="mqtts"):
        port = free_port()
        idle_mosquitto.start(
            f"listener {port} 127.0.0.1",
            "socket_domain ipv4",
            f"protocol {'websockets' if scheme == 'wss' else 'mqtt'}",
            f"cafile {pki}/ca.crt",
            f"certfile {pki}/broker.crt",
            f"keyfile {pki}/broker.key",
            *lines,
        )
        return f"{scheme}://127.0.0.1:{port}"

    return start


@pytest.mark.parametrize("protocol", ["3.1.1", "5"])
@pytest.mark.parametrize("scheme", ["mqtts", "wss"])
def test_a_private_authority_is_trusted(listen, pki, make_peer, scheme, protocol):
    peer = make_peer(listen(scheme=scheme), ca_file=pki / "ca.crt", protocol=protocol)
    assert peer.connect().changes == ["up"]


def test_only_the_given_authority_is_trusted(listen, pki, make_peer, monkeypatch, caplog):
    monkeypatch.setenv("SSL_CERT_FILE", str(pki / "ca.crt"))
    make_peer(listen(), ca_file=pki / "stranger.crt").problem()
    assert "its certificate is not trusted" in caplog.text


def test_a_private_authority_does_not_excuse_another_host(listen, pki, make_peer):
    url = listen().replace("127.0.0.1", "localhost")
    assert "mismatch" in make_peer(url, ca_file=pki / "ca.crt").problem()


def test_verification_can_be_switched_off_loudly(listen, make_peer, caplog):
    make_peer(listen(), verify=False).connect()
    assert [r.levelname for r in caplog.records if "NOT VERIFIED" in r.message] == ["WARNING"]


@pytest.mark.parametrize(
    ("certificate", "key", "password"),
    [
        ("client.crt", "client.key", None),
        ("both.pem", None, None),
        ("client.crt", "locked.key", "hunter2"),
    ],
)
def test_a_client_certificate_lets_it_in(listen, pki, make_peer, certificate, key, password):
    peer = make_peer(
        listen("require_certificate true"),
        ca_file=pki / "ca.crt",
        cert_file=pki / certificate,
        key_file=key and pki / key,
        key_password=password,
    )
    assert peer.connect().changes == ["up"]


@pytest.mark.parametrize("scheme", ["mqtts", "wss"])
@pytest.mark.parametrize("name", [None, "stranger"])
def test_a_missing_or_refused_client_certificate_is_named(
    listen, pki, make_peer, caplog, name, scheme
):
    own = {"cert_file": pki / f"{name}.crt", "key_file": pki / f"{name}.key"} if name else {}
    url = listen("require_certificate true", scheme=scheme)
    assert "client certificate" in make_peer(url, ca_file=pki / "ca.crt", **own).problem()
    assert "client certificate" in caplog.text


def test_a_file_that_vanishes_later_is_named(listen, make_peer, tmp_path):
    assert "broker.ca_file" in make_peer(listen(), ca_file=tmp_path / "gone").problem()


@pytest.mark.parametrize(
    ("given", "complaint"),
    [
        ("ca_file=absent", r'ca_file: "/.*/absent" cannot be read: No such file'),
        ("ca_file=.", "ca_file: .* cannot be read: Is a directory"),
        ("ca_file=ca.key", "ca_file: .* holds no certificate"),
        ("cert_file=absent", "cert_file: .* cannot be read"),
        ("cert_file=empty key_file=client.key", "cert_file: .* holds no certificate"),
        ("cert_file=client.crt", "cert_file: .* no private key .* give broker.key_file"),
        ("cert_file=client.crt key_file=absent", "key_file: .* cannot be read"),
        ("cert_file=client.crt key_file=ca.key", "key_file: .* is not the key of"),
        ("cert_file=client.crt key_file=locked.key", "key_file: .* give broker.key_password"),
        ("cert_file=client.crt key_file=locked.key key_password=hunter3", "key_file: .* not open"),
        ("key_file=client.key", "cert_file: is missing"),
        ("url=mqtt://127.0.0.1 ca_file=ca.crt", "ca_file: needs TLS"),
        ("username=a password_file=absent", "password_file: .* cannot be read"),
        ("username=a password_file=empty", "password_file: .* is empty"),
        ("username=a password_file=empty password=hunter3", "password_file: .* only one"),
        ("password_file=empty", "username: is missing"),
        ("persistent_session=true", "persistent_session: needs broker.qos = 1"),
        ("protocol=4", "protocol: must be '3.1.1' or '5'"),
    ],
)
def test_a_mistake_is_named(pki, monkeypatch, given, complaint):
    monkeypatch.chdir(pki)
    (file := pki / "edgeid.toml").write_text(CHANNEL)
    with pytest.raises(SettingsError, match=f"^broker.{complaint}") as caught:
        load(file, [f"broker.{each}" for each in ["url=mqtts://127.0.0.1", *given.split()]])
    assert "hunter" not in str(caught.value)


def test_check_names_an_encrypted_key_and_does_not_prompt(pki, launch):
    (file := pki / "locked.toml").write_text(
        f'{CHANNEL}[broker]\nurl = "mqtts://127.0.0.1"\n'
        'cert_file = "client.crt"\nkey_file = "locked.key"\n'
    )
    check = launch("check", "-c", file)
    assert check.finish() == 2
    problem = "is encrypted; give broker.key_password"
    assert check.log == f'edgeid: broker.key_file: "{pki}/locked.key" {problem}\n'


def test_a_key_and_its_password_may_be_credentials(listen, pki, make_peer, tmp_path, monkeypatch):
    (folder := tmp_path / "credentials").mkdir()
    shutil.copy(pki / "locked.key", folder / "own.key")
    (folder / "edgeid_broker__key_password").write_text("hunter2\n")
    monkeypatch.setenv("CREDENTIALS_DIRECTORY", str(folder))
    (file := pki / "unit.toml").write_text(
        f'{CHANNEL}[broker]\nurl = "{listen("require_certificate true")}"\nprotocol = 5\n'
        'ca_file = "ca.crt"\ncert_file = "client.crt"\nkey_file = "own.key"\n'
    )
    assert make_peer(**dict(load(file).broker)).connect().changes == ["up"]
