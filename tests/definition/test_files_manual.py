import re
import textwrap

import pygmo_zoh as pz
from pygmo_zoh.definition.fields import Table
from tests.support.tops import ROOT

PAGE = (ROOT / "docs/files.rst").read_text(encoding="utf-8")


def example(language):
    return textwrap.dedent(re.search(rf"code-block:: {language}\n((?:\n|    .*\n)+)", PAGE)[1])


def keys_under(table):
    return set(table.model_fields).union(*map(keys_under, table.__subclasses__()))


def test_every_key_is_in_the_manual():
    named = set(re.findall(r"\w+", " ".join(re.findall(r"``(.+?)``", PAGE))))
    assert {"tof", "kernel", "margin"} <= keys_under(Table) <= named


def test_the_examples_load(tmp_path):
    (tmp_path / "mars.toml").write_text(example("toml"), encoding="utf-8")
    assert pz.load(tmp_path / "mars.toml").nseg == 40
    names = {"pz": pz}
    exec(example("python"), names)
    assert names["udp"].nseg == 30
