"""The examples in the README and the manual."""

import re
import textwrap

from .tops import ROOT


def code_blocks(page, language):
    blocks = re.findall(rf"code-block:: {language}\n((?:\n|    .*\n)+)", (ROOT / page).read_text(encoding="utf-8"))
    return [textwrap.dedent(block) for block in blocks]
