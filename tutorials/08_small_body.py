"""
From a small body's file to a rendezvous
========================================

Pick an asteroid out of a file, name it in a problem, and verify the result.
"""

# %%
# This is what an export from JPL's Small-Body Database looks like, with its default rounding. The solution will carry a
# caution of how far that can move the body: for real work, ask for full precision. Horizons' tables and the MPC's files
# are read in the same way.

import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import pygmo_zoh as pz

scratch = tempfile.TemporaryDirectory()
folder = Path(scratch.name)
(folder / "neos.csv").write_text("""\
full_name,a,e,i,om,w,tp
1620 Geographos (1951 RA),1.246,0.3356,13.34,337.15,277.01,2460700.14
3361 Orpheus (1982 HR),1.21,0.3229,2.66,188.68,302.34,2460567.34
""")

neos = pz.bodies(folder / "neos.csv")
print(list(neos))
print(neos["orpheus"], neos[3361], neos["1982 HR"])
print("Distances from the Sun in km:", np.linalg.norm(neos.states("2030-01-01")[:, :3], axis=1) / 1e3)

# %%
# A problem file names the file, from its own folder, and the row. In Python, ``"body": neos["Orpheus"]`` does the same.

(folder / "orpheus.toml").write_text("""\
[dynamics]
model = "mee"

[spacecraft]
mass = "1000 kg"
thrust = "0.25 N"
isp = "3000 s"

[departure]
body = "Earth"
epoch = [2028-01-01, 2030-01-01]
excess_speed = "2 km/s"

[arrival]
body = {file = "neos.csv", name = "Orpheus"}

[transfer]
tof = ["400 d", "800 d"]
""")

solution = pz.solve(pz.load(folder / "orpheus.toml"))
print(solution)
assert solution.verify()
solution.plot()
plt.show()

# %%
# A saved solution carries the body's path with it, and so opens without the file.

solution.save(folder / "orpheus.json")
(folder / "neos.csv").unlink()
assert pz.Solution.load(folder / "orpheus.json").verify()
scratch.cleanup()
