"""Every feature, as a change to one easy mission, so that any of them can be put together.

The mission climbs through circular orbits in canonical units. A new feature adds a function here, and any tags that it
``needs`` or ``lacks``. ``test_pairs.py`` then meets it with all the others.
"""

import itertools
from dataclasses import dataclass, field

import numpy as np

EPOCH = 11000.0
# The gravitational parameter in km^3/s^2, and the unit of length in km.
CENTRES = {"earth": (398600.4418, 16000.0), "sun": (132712440018.0, 149597870.7)}
CLIMB, LEG_TIME, STAY = 0.05, 4.5, 0.6
FENCE = "z - 0.03 * exp(-(t - 2.2)^2)"


@dataclass(frozen=True)
class Feature:
    name: str
    apply: object
    # Of the features with one slot, a mission has one at most.
    slot: str
    needs: frozenset
    lacks: frozenset


FEATURES = {}


def feature(slot=None, needs=(), lacks=()):
    def register(apply):
        name = apply.__name__
        FEATURES[name] = Feature(name, apply, slot or name, frozenset(needs), frozenset(lacks))
        return apply

    return register


def are_alternatives(first, second):
    return FEATURES[first].slot == FEATURES[second].slot


def conflict(first, second):
    """Whether the two cannot be had together, and must be refused."""
    first, second = FEATURES[first], FEATURES[second]
    return bool(first.needs & second.lacks or second.needs & first.lacks)


@dataclass
class Draft:
    """The tables in the making, with the options of ``define``."""

    names: tuple
    rng: np.random.Generator
    tables: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    # The orbit, the longitude and the time that the nominal flight has reached.
    radius: float = 1.0
    longitude: float = 2.0
    time: float = 0.0

    def __post_init__(self):
        lacks = set().union(*(FEATURES[name].lacks for name in self.names))
        self.centre = "sun" if "planet" in lacks and "shadow" not in self.names else "earth"
        self.mu_km3_s2, self.length_km = CENTRES[self.centre]
        self.time_s = (self.length_km**3 / self.mu_km3_s2) ** 0.5
        self.tables = {
            "units": {"length_km": self.length_km, "time_s": self.time_s, "mass_kg": 1000},
            "dynamics": {"model": "twobody", "mu": 1, "centre": self.centre, "frame": "J2000"},
            "spacecraft": {"mass": 1, "thrust": self.rng.uniform(0.08, 0.12), "exhaust_velocity": 2},
            "departure": {"epoch": self.date(0), "state": self.state()},
            "leg": [],
            "transfer": {},
            "constraint": [],
        }

    def date(self, time):
        return f"MJD2000 {EPOCH + time * self.time_s / 86400!r}"

    def state(self):
        """On the nominal flight, in the axes of the model."""
        spin = 1.0 if "cr3bp" in self.names else 0.0
        angle, speed = self.longitude - spin * self.time, self.radius**-0.5 - spin * self.radius
        cos, sin = np.cos(angle), np.sin(angle)
        return [self.radius * cos, self.radius * sin, 0, -speed * sin, speed * cos, 0]

    def free_phase(self):
        spin = 1.0 if "cr3bp" in self.names else 0.0
        period = 2 * np.pi / abs(self.radius**-1.5 - spin)
        is_conic = not {"cr3bp", "custom"} & set(self.names)
        return {"state": self.state(), "free_phase": True} | ({} if is_conic else {"period": period})

    def body(self):
        return {"state": self.state(), "epoch": self.date(self.time), "mu": 1e-6, "radius": 1e-5}

    def climb(self, duration=LEG_TIME):
        """Add a leg to the next orbit."""
        duration *= self.rng.uniform(0.95, 1.05)
        self.longitude += duration * (self.radius + CLIMB / 2) ** -1.5
        self.radius += CLIMB
        self.time += duration
        self.tables["leg"].append({"tof": [duration - 0.8, duration + 0.8]} | ({"nseg": 10} if duration < 10 else {}))

    def encounter(self, place, stay=0.0):
        self.climb()
        self.tables.setdefault("encounter", []).append(place())
        self.longitude += stay * self.radius**-1.5
        self.time += stay

    def arrive(self, place):
        self.climb(140.0 if "spiral" in self.names else LEG_TIME)
        self.tables["arrival"] = place()


def draft_of(names, seed):
    """The features are applied in the order in which they stand here, and those from ``spiral`` on need an arrival."""
    draft = Draft(tuple(names), np.random.default_rng(seed))
    for name in FEATURES:
        if name == "spiral" and "arrival" not in draft.tables:
            draft.arrive(lambda: {"state": draft.state()})
        if name in names:
            FEATURES[name].apply(draft)
    return draft


@feature("model")
def mee(draft):
    draft.tables["dynamics"]["model"] = "mee"


@feature("model", lacks=["planet", "centre", "built-in"])
def cr3bp(draft):
    draft.tables["dynamics"] = {"model": "cr3bp", "mu": 3.003e-6}


@feature("model", lacks=["built-in"])
def custom(draft):
    draft.tables["dynamics"] |= {
        "model": "custom",
        "states": ["x", "y", "z", "vx", "vy", "vz"],
        "controls": ["ax", "ay", "az"],
        "rates": ["vx", "vy", "vz", *(f"-mu*{axis}/r^3*(1 + 0.0002*sin(t)) + a{axis}" for axis in "xyz")],
    }


@feature("model", lacks=["planet", "engine"])
def sail(draft):
    draft.tables["dynamics"]["model"] = "ss"
    draft.tables["spacecraft"] = {"lightness": 0.12}


@feature(needs=["centre", "built-in"])
def zonals(draft):
    draft.tables["dynamics"]["zonals"] = [1.08263e-3, -2.5e-6]


@feature(needs=["planet"])
def shadow(draft):
    draft.tables["dynamics"]["shadow"] = True


def _solar(draft, panels):
    spacecraft = draft.tables["spacecraft"]
    spacecraft["solar"] = panels | {"max_power": "30 kW", "min_power": "3 kW"}


@feature("power", needs=["engine", "centre"], lacks=["planet"])
def solar(draft):
    _solar(draft, {"power_at_1au": "32 kW"})


@feature("power", needs=["engine", "centre"], lacks=["planet"])
def ageing_panels(draft):
    _solar(draft, {"power_kW": "32 / r_au^2 * 0.98^years"})


@feature(needs=["engine"])
def duty_cycle(draft):
    draft.tables["spacecraft"]["duty_cycle"] = 0.9


@feature(needs=["engine"])
def free_mass(draft):
    draft.tables["spacecraft"]["mass"] = [0.8, 1]


@feature(needs=["engine"])
def launcher(draft):
    spacecraft, fastest = draft.tables["spacecraft"], 0.02 * draft.length_km / draft.time_s
    spacecraft["launcher"] = {"c3_km2_s2": [0, fastest**2, 4 * fastest**2], "mass_kg": [1000, 995, 970]}
    if spacecraft.get("mass") == 1:
        del spacecraft["mass"]
    draft.tables["departure"]["excess_speed"] = 0.02


@feature(needs=["centre"])
def declination(draft):
    draft.tables["departure"] |= {"excess_speed": 0.02, "declination": ["5 deg", "20 deg"]}


@feature(needs=["centre"])
def launch_window(draft):
    del draft.tables["departure"]["state"]
    draft.tables["departure"] |= {"body": draft.body(), "epoch": [draft.date(0), draft.date(0.5)]}


@feature()
def forced_coast(draft):
    draft.tables["departure"]["coast"] = 0.3


@feature(needs=["centre"])
def flyby(draft):
    draft.encounter(lambda: {"body": draft.body()})


@feature(needs=["centre"])
def stay_with_a_body(draft):
    draft.encounter(lambda: {"body": draft.body(), "stay": [STAY, STAY + 0.2]}, STAY)


@feature()
def stay_at_a_free_phase(draft):
    draft.encounter(lambda: draft.free_phase() | {"stay": [STAY, STAY + 0.2]}, STAY)


@feature(needs=["centre"])
def stay_at_free_elements(draft):
    draft.encounter(lambda: {"elements": {"a": draft.radius, "e": 0.01, "i": 0.005}, "stay": [STAY, STAY + 0.2]}, STAY)


@feature()
def stay_at_free_components(draft):
    free = {"h": [-0.01, 0.01], "k": [-0.01, 0.01]} if "mee" in draft.names else {"z": [-0.01, 0.01], "vz": True}
    draft.encounter(lambda: {"state": draft.state(), "free": free, "stay": [STAY, STAY + 0.2]}, STAY)


@feature(needs=["engine"])
def drop(draft):
    if "encounter" not in draft.tables:
        draft.encounter(lambda: {"state": draft.state(), "stay": 0})
    for encounter in draft.tables["encounter"]:
        encounter["drop"] = 0.03


@feature("arrival")
def free_phase(draft):
    draft.arrive(draft.free_phase)


@feature("arrival", needs=["centre"])
def free_elements(draft):
    draft.arrive(lambda: {"elements": {"a": draft.radius, "e": 0.01, "i": 0.005}})


@feature("arrival")
def moving_state(draft):
    draft.arrive(lambda: {"state": draft.state(), "state_time": draft.time})


@feature("arrival", needs=["centre"])
def tabulated_body(draft):
    def body():
        times = np.arange(-1, draft.time + 12, 0.1)
        angles, speed = draft.longitude + (times - draft.time) * draft.radius**-1.5, draft.radius**-0.5
        along = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
        across = np.column_stack([-np.sin(angles), np.cos(angles), 0 * angles])
        states = draft.length_km * np.hstack([draft.radius * along, speed * across / draft.time_s])
        return {"body": {"table": np.column_stack([EPOCH + times * draft.time_s / 86400, states]).tolist()}}

    draft.arrive(body)


@feature("arrival")
def flypast(draft):
    draft.arrive(lambda: {"state": draft.state(), "flypast": True})


@feature()
def spiral(draft):
    """``arrive`` gives the last leg over twenty revolutions."""


@feature("objective")
def least_time(draft):
    draft.tables["transfer"]["objective"] = "time"


@feature("objective")
def running_cost(draft):
    draft.tables["objective"] = {"running": "z^2 + 0.01", "ends": "0.01 * tof"}


@feature()
def end_constraint(draft):
    draft.tables["constraint"].append({"ends": "tof", "least": draft.time})


@feature()
def path_constraint(draft):
    """A fence that rises and falls in time, which the flight must leave its plane to clear."""
    draft.tables["constraint"].append({"path": FENCE, "least": -0.02})


@feature()
def least_altitude(draft):
    draft.tables["transfer"]["least_altitude"] = 0.1


@feature("grid")
def softmax_grid(draft):
    draft.options["time_encoding"] = "softmax"


@feature("grid")
def free_nodes(draft):
    draft.options["time_encoding"] = "nodes"


@feature()
def unit_directions(draft):
    draft.options["inequalities_for_tc"] = False


@feature()
def forward_only(draft):
    draft.options["cut"] = 1.0


@feature()
def ipopt(draft):
    """The test hands its solution to Ipopt."""


@feature()
def refinement(draft):
    """The test refines its solution."""


def compatible_pairs():
    pairs = itertools.combinations(FEATURES, 2)
    return [pair for pair in pairs if not are_alternatives(*pair) and not conflict(*pair)]


def missions_covering_all_pairs(seed, size=6):
    """Sets of features, chosen greedily so that every compatible pair is in one at least."""
    rng, allowed = np.random.default_rng(seed), set(map(frozenset, compatible_pairs()))
    left, missions = compatible_pairs(), []
    while left:
        names, wanted = list(left[rng.integers(len(left))]), set(map(frozenset, left))
        while len(names) < size:
            fitting = [new for new in FEATURES if all(frozenset((new, old)) in allowed for old in names)]
            gains = [sum(frozenset((new, old)) in wanted for old in names) + rng.random() for new in fitting]
            if max(gains) < 1:
                break
            names.append(fitting[np.argmax(gains)])
        missions.append(tuple(name for name in FEATURES if name in names))
        left = [pair for pair in left if not set(pair) <= set(names)]
    return missions
