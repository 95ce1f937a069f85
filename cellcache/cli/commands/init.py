"""`cellcache init`"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from cellcache.presets import preset_path
from cellmodel.errors import InputError

TEMPLATE = Path(__file__).parents[2] / "scenario" / "template.toml"


def command(
    preset: Annotated[str | None, typer.Argument(help="A preset to copy. `cellcache list` names them.")] = None,
    out: Annotated[Path | None, typer.Option(help="The file to write: scenario.toml, or PRESET.toml.")] = None,
) -> None:
    """Write a commented scenario file to start from."""
    text = (TEMPLATE if preset is None else preset_path(preset)).read_bytes()
    target = out or Path(f"{preset or 'scenario'}.toml")
    try:
        with target.open("xb") as file:
            file.write(text)
    except FileExistsError:
        raise InputError(f"{target} exists already, and is left as it is. Name another file with --out.") from None
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}. Name another file with --out.") from None
    print(f"Wrote {target}. Edit it, then: cellcache run {shlex.quote(str(target))}")
