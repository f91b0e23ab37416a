"""Random continuous plants under digital controllers, and their peaks by scipy. Nothing here uses the product."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm, solve_continuous_are

KINDS = ("stable", "stiff", "undamped", "unstable")
CONTROLLERS = ("none", "linear", "two rates", "saturating")
STEP = Fraction(1, 40)
"""The simulated input may switch this often, which is ten times in a period of the controller."""
PERIODS = {"sensor": Fraction(1, 2), "controller": Fraction(1, 4)}
SIMULATED = 12
"""How long a model without a duration is simulated."""


@dataclass(frozen=True)
class Loop:
    """`z' = Az + Bd`, where z is the plant's state, then the measurement m of x0, then the control k.

    The sensor sets `m = x0 + noise·e`, and the controller `k = sat(gains·z + noise·e)`. Both d and e are in [-1, 1].
    """

    A: np.ndarray
    B: np.ndarray
    gains: np.ndarray
    jumps: tuple[str, ...]
    noise: float
    most: float
    start: np.ndarray
    output: np.ndarray
    duration: int | None

    def jumped(self, jump, z, e):
        """The state after a jump, and its derivatives by the state and by e."""
        target, row = (-2, np.eye(len(z))[0]) if jump == "sensor" else (-1, self.gains)
        value, after, by_z, by_e = row @ z + self.noise * e, z.copy(), np.eye(len(z)), np.zeros(len(z))
        after[target] = value if jump == "sensor" else np.clip(value, -self.most, self.most)
        by_z[target], by_e[target] = (row, self.noise) if after[target] == value else (0, 0)
        return after, by_z, by_e

    def end_of(self, start, moves):
        """The output after moves, each a jump's name or a duration with its input, by an implicit integrator."""
        z = np.array(start, dtype=float)
        for move, value in moves:
            if move in PERIODS:
                z = self.jumped(move, z, value)[0]
                continue
            velocity = lambda _, z, d=value: self.A @ z + self.B * d  # noqa: E731
            z = solve_ivp(velocity, (0, float(move)), z, "LSODA", rtol=1e-9, atol=1e-11).y[:, -1]
        return self.output @ z


def _plant(kind, n, random):
    A = random.uniform(-2, 2, (n, n))
    if kind == "undamped":
        return np.round(A - A.T, 1) + np.eye(n, k=1) - np.eye(n, k=-1)
    slowest = random.uniform(0.2, 0.6) * (1 if kind == "unstable" else -2)
    if kind == "stiff":
        A[-1] *= 300
        A[-1, -1] = -600
    return np.round(A + (slowest - np.linalg.eigvals(A).real.max()) * np.eye(n), 2)


def random_loop(seed):
    """Sixteen seeds in a row have each kind of plant under each kind of controller."""
    kind, controller = KINDS[seed % 4], CONTROLLERS[(seed + seed // 4) % 4]
    random = np.random.default_rng(seed)
    n = int(random.integers(2, 5))

    def vector(size=1.0):
        return np.append(np.round(size * random.uniform(0.2, 1, n) * random.choice([-1, 1], n), 2), [0, 0])

    A, actuator, gains = np.zeros((n + 2, n + 2)), vector(), np.zeros(n + 2)
    A[:n, :n] = _plant(kind, n, random)
    jumps = {"none": (), "two rates": ("sensor", "controller")}.get(controller, ("controller",))
    if jumps:
        A[:, -1] = actuator
        gains[:n] = np.round(
            -actuator[:n] @ solve_continuous_are(A[:n, :n], actuator[:n, None], np.eye(n), [[2]]), 2
        )
    if "sensor" in jumps:
        gains[-2], gains[0] = gains[0], 0
    for_ever = kind in ("stable", "stiff") and random.random() < 0.5
    noise, most = float(random.choice([0, 0.05])), 0.2 if controller == "saturating" else np.inf
    duration = None if for_ever else int(random.integers(2, 5))
    return Loop(A, vector(0.5), gains, jumps, noise, most, abs(vector(0.2)), vector(), duration)


def _linearised(loop, events, choices):
    """Each event's output under these choices in [-1, 1], with its gradient. The first choices are the start."""
    n = len(loop.B)
    step = expm(float(STEP) * np.block([[loop.A, loop.B[:, None]], [np.zeros((1, n + 1))]]))
    z, slopes = loop.start * choices[:n], np.eye(n, len(choices)) * loop.start[:, None]
    for at, event in enumerate(events, n):
        if event in PERIODS:
            z, by_z, by_choice = loop.jumped(event, z, choices[at])
        else:
            by_z, by_choice = step[:n, :n], step[:n, n]
            z = by_z @ z + by_choice * choices[at]
        slopes = by_z @ slopes
        slopes[:, at] = by_choice
        yield loop.output @ z, loop.output @ slopes


def simulated_peak(loop):
    """The output of a run that the integrator follows. Its inputs come from climbing the linearised output."""
    times = [k * STEP for k in range(int((loop.duration or SIMULATED) / STEP))]
    events = [e for t in times for e in [*(jump for jump in loop.jumps if t % PERIODS[jump] == 0), STEP]]
    n = len(loop.B)
    choices, best = np.zeros(n + len(events)), (-np.inf, 0, None)
    for _ in range(2 if loop.most == np.inf else 8):
        values, slopes = map(np.array, zip(*_linearised(loop, events, choices), strict=True))
        best = max(best, (values.max(), values.argmax(), choices), key=lambda found: found[0])
        choices = np.sign(slopes[np.argmax(values + abs(slopes).sum(axis=1) - slopes @ choices)])
    moves = []
    for event, choice in zip(events[: best[1] + 1], best[2][n:], strict=False):
        is_held = moves and event == STEP and moves[-1][0] not in PERIODS and moves[-1][1] == choice
        moves.append((event + moves.pop()[0] if is_held else event, choice))
    return max(loop.end_of(loop.start * best[2][:n], moves), abs(loop.output) @ loop.start)


def toml_text(loop, limit):
    """The model file. It leaves out m and k where no jump sets them."""
    n = len(loop.B) - 2
    names = [*(f"x{i}" for i in range(n)), "m", "k"]
    used = [
        i for i, name in enumerate(names) if i < n or {"m": "sensor", "k": "controller"}[name] in loop.jumps
    ]

    def written(row):
        return " + ".join(f"{row[i]:.2f}*{names[i]}" for i in used if row[i]) or "0"

    control = f"{written(loop.gains)} + {loop.noise}*e"
    control = control if loop.most == np.inf else f"sat({control}, -{loop.most}, {loop.most})"
    resets = {"sensor": f'm = "x0 + {loop.noise}*e"', "controller": f'k = "{control}"'}
    lines = [f"states = {[names[i] for i in used]}", f"duration = {loop.duration}" if loop.duration else ""]
    lines += ["[inputs]", "d = [-1, 1]", "e = [-1, 1]", "[[flows]]"]
    lines += [f'flow.x{i} = "{written(loop.A[i])} + {loop.B[i]:.2f}*d"' for i in range(n)]
    for jump in loop.jumps:
        lines += ["[[jumps]]", f"every = {float(PERIODS[jump])}", f"reset.{resets[jump]}"]
    start = [f"-{loop.start[i]:.2f} <= {names[i]} <= {loop.start[i]:.2f}" for i in used]
    lines += [
        "[[initial]]",
        f"where = {start}",
        "[[unsafe]]",
        f'where = ["{written(loop.output)} >= {limit}"]',
    ]
    return "\n".join(lines) + "\n"


def output_of(loop, certificate):
    """Where the integrator takes the run of a certificate about `toml_text`."""
    run, names = certificate["proof"], [*(f"x{i}" for i in range(len(loop.B) - 2)), "m", "k"]
    start = dict(zip(certificate["model"]["states"], map(Fraction, run["start"]["state"]), strict=True))
    start, moves, time, due = [float(start.get(name, 0)) for name in names], [], 0, list(loop.jumps)
    assert np.all(np.abs(start) <= loop.start)
    for move in run["moves"]:
        d, e = (float(Fraction(value)) for value in move.get("input", [0, 0]))
        assert max(abs(d), abs(e)) <= 1
        if "jump" in move:
            assert loop.jumps[move["jump"]] == due[0]
            moves.append((due.pop(0), e))
            continue
        moves.append((Fraction(move["duration"]), d))
        assert not due
        assert all(time % PERIODS[jump] + moves[-1][0] <= PERIODS[jump] for jump in loop.jumps)
        time += moves[-1][0]
        due = [jump for jump in loop.jumps if time % PERIODS[jump] == 0]
    assert loop.duration is None or time <= loop.duration
    return loop.end_of(start, moves)
