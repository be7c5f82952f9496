"""List the example studies, and copy one."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from longevity.scenarios.examples.catalogue import Example


def examples(
    name: Annotated[str | None, typer.Argument(help="The example to copy. [default: list them all]")] = None,
    folder: Annotated[Path | None, typer.Argument(help="Where to copy it. [default: longevity-NAME]")] = None,
) -> None:
    """List the example studies, or copy one with its data."""
    from longevity.cli.layout import table
    from longevity.scenarios.examples.catalogue import EXAMPLES, find_example

    if name is None:
        print(table(("example", "shows", "data"), [(one.name, one.shows, _data(one)) for one in EXAMPLES]))
        print("\nHMD is the Human Mortality Database. Copy an example with: longevity examples NAME [FOLDER]")
    else:
        example = find_example(name)
        _copy(example, folder or Path(f"longevity-{example.name}"))


def _data(example: "Example") -> str:
    countries = dict.fromkeys(file.partition(".")[0] for file in example.downloads)
    return f"HMD: {', '.join(countries)}" if countries else "bundled"


def _copy(example: "Example", folder: Path) -> None:
    for kept in example.write(folder):
        print(f"Note: {kept} differs from the example, and was left as it is.", file=sys.stderr)
    print(f"The study is {folder / example.study_file}.")
    if missing := [file for file in example.downloads if not (folder / file).exists()]:
        print(
            "\nIt needs these files of the Human Mortality Database. Sign in at https://www.mortality.org, and from"
            f"\neach country's period data save Deaths and Exposure-to-risk, 1x1, in {folder} as:\n"
        )
        print("\n".join(f"  {file}" for file in missing))
        print("\nIf you keep them in another folder, add --data FOLDER to the last command below.")
    print(f'\nRun it with:\n\n  cd "{folder}"\n  longevity run {example.study_file}')
