"""Listening: the socket, the log, and uvicorn."""

import asyncio
import logging
import os
import signal
import socket
import sys
import time
from contextlib import closing, suppress
from typing import Any

import uvicorn

from cpml_uti.model.findings import Advice, SetupError, quoted
from cpml_uti.options.settings import Settings
from cpml_uti.server import heap
from cpml_uti.server.app import create_app
from cpml_uti.server.gate import Gate, log
from cpml_uti.server.guards import Guards
from cpml_uti.server.intake import Intake
from cpml_uti.server.own_token import token_path
from cpml_uti.server.service import Service

_GRACE_SECONDS = 30
_LEDGER_GRACE_SECONDS = 3
_LOOPBACK_OF = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}


def serve(settings: Settings, settings_file: str | None = None) -> None:
    """Run until Ctrl-C or SIGTERM. Raises SetupError, before it listens, for a wrong option."""
    family, address = _address(settings.host, settings.port)
    guards = Guards(settings, address[0])
    with (
        _bound(family, address) as listener,
        closing(Service(settings, settings_file)) as service,
    ):
        app = create_app(service, needs_token=guards.needs_token)
        _start_log()
        heap.share_between_threads()
        log.info("%s", _about_ledger(service))
        # uvicorn finishes the requests in hand, then raises the signal again.
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with suppress(KeyboardInterrupt):
            bound, port = listener.getsockname()[:2]
            name = f"[{bound}]" if ":" in bound else bound
            if guards.own_token:
                log.info("The token is in %s.", token_path())
                page = [*guards.origins, f"http://{_LOOPBACK_OF.get(name, name)}:{port}"][0]
                # Not in the log, which others may read. A browser sends nothing behind the #.
                print(f"To sign in, open {page}/#token={guards.own_token}", flush=True)
            log.info("Serving on http://%s:%s (Ctrl-C stops it)", name, port)
            _run(Gate(app, guards, Intake(settings.max_size), service.metrics), service, listener)


def _address(host: str, port: int) -> tuple[socket.AddressFamily, Any]:
    try:
        found = socket.getaddrinfo(host.strip("[]"), port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        message = f"takes an address of this machine, such as 127.0.0.1, not {quoted(host)}."
        raise SetupError(message, setting="host") from None
    family, *_, address = min(found, key=lambda one: one[0])  # IPv4, where a name has both
    return family, address


def _bound(family: socket.AddressFamily, address: Any) -> socket.socket:
    try:
        listener = socket.create_server(address, family=family)
    except OSError as problem:
        why = os.strerror(problem.errno or 0)
        advice = Advice("Stop the program that has it, or {} with another.", "port")
        raise SetupError(
            f"Port {address[1]} of {address[0]} cannot be used: {why}.", advice
        ) from None
    # Connections inherit this. Without it, each answer's body waits 40 ms for an acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _about_ledger(service: Service) -> str:
    if service.ledger is None:
        return "No ledger is named: Test documents use the default one, and Live ones are refused."
    return f"Using the ledger {service.ledger.name}."


def _start_log() -> None:
    formatter = logging.Formatter("%(asctime)s %(message)s", "%Y-%m-%dT%H:%M:%SZ")
    formatter.converter = time.gmtime
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(formatter)
    for name, level in (("cpml_uti", logging.INFO), ("uvicorn", logging.WARNING)):
        logging.getLogger(name).addHandler(handler)
        logging.getLogger(name).setLevel(level)


def _run(gate: Gate, service: Service, listener: socket.socket) -> None:
    config = uvicorn.Config(
        gate,
        http="httptools",
        ws="none",
        lifespan="off",
        log_config=None,
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_graceful_shutdown=_GRACE_SECONDS,
    )

    class Server(uvicorn.Server):
        async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
            """Work in hand is finished. Waits for a client or for the ledger are cut short."""
            log.info("Stopping.")
            gate.intake.stop()
            asyncio.get_running_loop().call_later(_LEDGER_GRACE_SECONDS, service.stop_waiting)
            await super().shutdown(sockets)

    Server(config).run([listener])
