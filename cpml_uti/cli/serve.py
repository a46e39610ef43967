import os
from importlib.util import find_spec
from typing import Any

import click

from cpml_uti.cli import options
from cpml_uti.model.findings import SetupError
from cpml_uti.options.settings import Settings
from cpml_uti.parties.party_list import Parties

_PACKAGES = ("fastapi", "uvicorn", "httptools", "prometheus_client", "python_multipart", "tomlkit")


@options.command("serve")
def command(**given: Any) -> None:
    """Serve the HTTP API and the web page.

    It uses the same rules and ledger as the other commands, and logs to standard error. The API
    is described at /openapi.json. With no token and no users, it makes a token, and prints an
    address that signs in.

    \b
    Example:
      cpml-uti serve --parties parties.csv --ledger ledger.db --port 8000
    """
    if not all(map(find_spec, _PACKAGES)):
        raise SetupError("serve needs more packages. Run: pip install 'cpml-uti[server]'")
    from cpml_uti.options.file import SettingsFile
    from cpml_uti.server.listener import serve

    if os.environ.get("CPML_UTI_TOKEN") == "" and not options.is_typed("token"):
        given["token"] = ""  # click takes it for unset, but a secret has failed to arrive
    parties = Parties.of(given.pop("parties"))
    path = options.settings_path(click.get_current_context().params["config"])
    if path is not None:
        SettingsFile(path).check_for_service(given, list(filter(options.is_given, given)))
    serve(Settings(parties=parties, is_scheme_stated="scheme" in given, **given), path)
