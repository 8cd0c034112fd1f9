"""Why a broker cannot be used, in words that say what to check."""

import ssl

from paho.mqtt.reasoncodes import ReasonCode

from rsu_service.mqtt.address import BrokerAddress

NO_BROKER = "the server does not speak MQTT 3.1.1"
_REFUSALS = {
    "Server unavailable": "it is not taking clients just now (Server unavailable); see its log",
    "Client identifier not valid": "it refused the client id; allow ids that start with rsu",
    "Unsupported protocol version": NO_BROKER,
}
_CERTIFICATE = "give one that it trusts with --cert-file and --key-file"


class Closed(ConnectionError):
    """The broker closed the connection without a word."""


def refusal(code: ReasonCode) -> str:
    return _REFUSALS.get(str(code), f"it refused the login ({code}); check the user and password")


def cause(error: Exception, address: BrokerAddress, *, was_ready: bool) -> str:
    if isinstance(error, ssl.SSLCertVerificationError):
        return f"its certificate is not trusted ({error.verify_message}); check the host name and --ca-file"
    if isinstance(error, ssl.SSLError) and "ALERT" in str(error) and not was_ready:
        return f"it refused TLS ({error.reason}); if it asks for a client certificate, {_CERTIFICATE}"
    if isinstance(error, Closed) and not was_ready:
        # With TLS 1.3, a broker checks the client's certificate only after the handshake.
        if address.tls:
            return (
                f"it closed the connection at login, as when it asks for a client certificate; {_CERTIFICATE}"
            )
        return "it closed the connection at login; if this port speaks TLS, use mqtts://"
    if isinstance(error, ssl.SSLError | ConnectionResetError) and address.tls and not was_ready:
        return "the TLS handshake failed; if this port does not speak TLS, use mqtt://"
    if isinstance(error, OSError):
        return error.strerror or str(error) or type(error).__name__
    return NO_BROKER  # paho raises all kinds of error at a server that is no broker.
