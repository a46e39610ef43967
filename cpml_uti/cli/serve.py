from importlib.util import find_spec
from typing import Any

import click

from cpml_uti.cli import options
from cpml_uti.cli.headings import HeadedCommand
from cpml_uti.model.findings import SetupError
from cpml_uti.options.settings import Settings
from cpml_uti.parties.party_list import Parties

_PACKAGES = ("fastapi", "uvicorn", "httptools", "prometheus_client", "python_multipart")


@click.command("serve", cls=HeadedCommand)
@click.option(
    "--host",
    metavar="ADDRESS",
    default=Settings.host,
    show_default=True,
    help="Where to listen. Anything but loopback needs a token.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    default=Settings.port,
    show_default=True,
    help="0 takes any free port.",
)
@options.token
@click.option("--users", metavar="FILE", help="The named users and their roles: see `user add`.")
@click.option(
    "--origin",
    "origins",
    metavar="URL",
    multiple=True,
    help="The address that users open, where a proxy stands in front. Repeatable.",
)
@options.ledger
@options.reading
@options.scheme
@options.fallback
@options.trade_id_from
@options.if_changed
@options.fail_on
@options.generator
@options.venue_brokers
@options.calendar
@options.account
def command(**given: Any) -> None:
    """Serve the HTTP API and the web page.

    It uses the same rules and ledger as the other commands, and logs to standard error. The API
    is described at /openapi.json.

    \b
    Example:
      cpml-uti serve --parties parties.csv --ledger ledger.db --port 8000
    """
    if not all(map(find_spec, _PACKAGES)):
        raise SetupError("serve needs more packages. Run: pip install 'cpml-uti[server]'")
    from cpml_uti.server.listener import serve

    serve(Settings(parties=Parties.of(given.pop("parties")), **given))
