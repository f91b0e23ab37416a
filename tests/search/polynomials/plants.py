"""Small continuous plants, and sparse ones of any size."""

from exactfalsify import from_dict

SPRING = {"x": "v", "v": "-x - 0.2*v + u"}  # sup x = coth(0.1·π / (2·√0.99)) = 6.3870...
SPIRAL = {"x": "-0.1*x - y", "y": "x - 0.1*y"}


def plant(flow, unsafe, start=(), **keys):
    """The input u is in [-1, 1], and a state that `start` does not mention is 0."""
    sets = [unsafe] if isinstance(unsafe, str) else unsafe
    return from_dict(
        {
            "states": list(flow),
            "inputs": {"u": [-1, 1]},
            "flows": [{"flow": flow}],
            "initial": [{"others": [0, 0], "where": list(start)}],
            "unsafe": [{"where": rows.split(", ")} for rows in sets],
            **keys,
        }
    )


def rod(size):
    """Heat along a rod, with u as the temperature at one end and 0 at the other. It tends to a straight line."""
    names = ["u", *(f"x{i}" for i in range(size)), "0"]
    return {names[i]: f"{names[i - 1]} - 2*{names[i]} + {names[i + 1]}" for i in range(1, size + 1)}


def lags(size):
    return {f"x{i}": f"{f'x{i - 1}' if i else 'u'} - x{i}" for i in range(size)}


def masses(size):
    """Unequal masses on springs and dampers, between a wall and the force u."""
    flow = {f"x{i}": f"v{i}" for i in range(size)}
    for i in range(size):
        at = [f"(x{j} + 0.5*v{j})" if 0 <= j < size else "0" for j in (i - 1, i, i + 1)]
        pull = f"{at[2]} - {at[1]}" if i < size - 1 else "u"
        flow[f"v{i}"] = f"({at[0]} - {at[1]} + {pull})/{1 + i % 3}"
    return flow
