"""Print pyproject.toml's dependencies at one end of their ranges, for pip.

python .ci/requirements.py oldest|newest [EXTRA ...]
"""

import re
import sys
import tomllib
from pathlib import Path


def declared(extras: list[str]) -> list[str]:
    """The requirements of the package and of these extras."""
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    return project["dependencies"] + [each for extra in extras for each in project["optional-dependencies"][extra]]


def oldest(requirement: str) -> str:
    """The requirement held to its floor, if it has one."""
    return requirement.replace(">=", "==")


def newest(requirement: str) -> str:
    """The requirement held to the last series below its cap, if it has one. A cap that is too high fails to install."""
    return re.sub(r"<(\d+)\.(\d+)$", lambda cap: f"=={cap[1]}.{int(cap[2]) - 1}.*", requirement)


if __name__ == "__main__":
    end, *extras = sys.argv[1:]
    print(*map({"oldest": oldest, "newest": newest}[end], declared(extras)), sep="\n")
