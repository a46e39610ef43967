from importlib.util import find_spec
from typing import Any

import click

from cpml_uti.cli import options
from cpml_uti.findings import SetupError


@click.command("serve")
@click.option(
    "--host",
    metavar="ADDRESS",
    default="127.0.0.1",
    show_default=True,
    help="Where to listen. Anything but loopback needs a token.",
)
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    metavar="N",
    default=8000,
    show_default=True,
    help="0 takes any free port.",
)
@click.option(
    "--token",
    envvar="CPML_UTI_TOKEN",
    show_envvar=True,
    help="What the API and the page then require. The variable keeps it out of ps.",
)
@click.option(
    "--origin",
    "origins",
    metavar="URL",
    multiple=True,
    help="The address that users open, where a proxy stands in front. Repeatable.",
)
@options.ledger
@options.reading
@options.fallback
@options.trade_id_from
def command(**given: Any) -> None:
    """Serve the HTTP API and the web page.

    It uses the same rules and ledger as the other commands, and logs to standard error. The API
    is described at /openapi.json.

    \b
    Example:
      cpml-uti serve --parties parties.csv --ledger ledger.db --port 8000
    """
    if not all(map(find_spec, ("fastapi", "uvicorn", "httptools"))):
        raise SetupError("serve needs more packages. Run: pip install 'cpml-uti[server]'")
    from cpml_uti.server.running import serve

    serve(**given)
