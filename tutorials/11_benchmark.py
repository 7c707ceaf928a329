"""
The benchmark
=============

A small slice of the paper's study, with an algorithm of your own on the same chart.
"""

# %%
# Each run is kept in the store as it ends. ``solvers`` takes the library's names and any pygmo algorithm.

import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import pygmo as pg

import pygmo_zoh as pz

mine = pg.nlopt("slsqp")
mine.maxeval, mine.xtol_rel = 500, 1e-9

folder = tempfile.TemporaryDirectory()
store = Path(folder.name, "study.db")
study = {
    "problems": ["tops/twobody/P0", "tops/mee/P2"],
    "nseg": [10, 20],
    "solvers": {"ipopt": "ipopt", "cone": "cone", "mine": mine},
    "timeout": 5,
    "workers": 2,
}
print(pz.run_benchmark(store, starts=2, **study))

# %%
# A wider call adds only the runs that are missing. That is also how a killed study resumes.

counts = pz.run_benchmark(store, starts=3, **study)
print(counts)
assert counts["added"] == counts["runs"] // 3

# %%
# The report is a command: ``pygmo-zoh bench report study.db --figures DIR``. Compare solvers by wall time.

command = [sys.executable, "-m", "pygmo_zoh", "bench", "report", store, "--figures", folder.name]
print(subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout)

plt.figure(figsize=(9, 4), layout="constrained")
plt.imshow(plt.imread(Path(folder.name, "fronts-wall.png")))
plt.axis("off")
plt.show()
folder.cleanup()
