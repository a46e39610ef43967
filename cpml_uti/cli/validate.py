from typing import Any

from cpml_uti.cli import options
from cpml_uti.cli.output import Tally
from cpml_uti.operations.check.validate import validate_all


@options.command("validate")
@options.paths
def command(paths: tuple[str, ...], as_json: bool, **given: Any) -> None:
    """Check documents against the schema and the business rules.

    It gives every finding at once, and needs no party list and no ledger.

    \b
    Example:
      cpml-uti validate inbox --strict
    """
    with validate_all(paths, **given) as batch:
        Tally("document", batch.total).print_all(batch, as_json).finish()
