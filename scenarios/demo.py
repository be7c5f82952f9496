"""Write the example study and its data."""

from importlib.resources import files
from pathlib import Path

import numpy as np

from longevity.domain.errors import InputError

_BUNDLED = ("study.toml", "denmark.csv", "README.txt")
_POLICIES = 10_000


def write_demo(folder: Path) -> list[Path]:
    """Write whichever files are not there yet. Return those that are there and differ, which stay as they are."""
    contents = {name: (files("longevity.scenarios") / "examples" / "demo" / name).read_bytes() for name in _BUNDLED}
    contents["made_up_book.csv"] = _made_up_book().encode()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in contents.items():
            if not (folder / name).exists():
                (folder / name).write_bytes(content)
        return [folder / name for name, content in contents.items() if (folder / name).read_bytes() != content]
    except OSError as error:
        raise InputError(f"The demo cannot be written to {folder}: {error.strerror}. Name another folder.") from None


def _made_up_book() -> str:
    random = np.random.default_rng(2012)
    men = random.random(_POLICIES) < 0.5
    ages = random.triangular(60, 66, 95, _POLICIES).astype(int)
    amounts = np.round(random.lognormal(np.log(np.where(men, 72_000, 58_000)), 0.5), -2).astype(int)
    rows = (
        f"MADE-UP-{number:05},{'men' if man else 'women'},{age},{amount}\n"
        for number, (man, age, amount) in enumerate(zip(men, ages, amounts, strict=True), start=1)
    )
    return "policy_id,population,age,annual_amount\n" + "".join(rows)
