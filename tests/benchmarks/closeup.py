"""The wagon and the street up close."""

from corridor.closeup.commands import EXAMPLES
from tests.benchmarks.measure import best_s, corridor_usage
from tests.closeup.cases import section_trials, street, wagon_trials


def closeup():
    solves = [
        (
            "Section across, potential, bare and with wings",
            lambda: section_trials(protection="wing")[1],
            "< 1 s",
        ),
        ("The same, separated", lambda: section_trials("separated", protection="wing")[1], ""),
        (
            "3-D wagon, bare and with wings",
            lambda: wagon_trials({"protection": "wing"})[1],
            "< 10 s",
        ),
        ("The paper's canyon, 180 s", lambda: street("canyon"), "< 10 s"),
        ("Square canyon under open sky, 300 s", lambda: street("square_canyon"), "< 10 s"),
    ]
    rows = []
    for title, solve, target in solves:
        shape = " × ".join(str(count) for count in solve().flow.obstacles.grid.shape if count > 1)
        rows.append((f"{title}; {shape} cells", f"{best_s(solve, repeats=2):.2f} s", target))
    commands = {
        "`wagon --protection wing`": ("wagon", "--protection", "wing"),
        "`section`, wings in potential flow": (
            "section",
            EXAMPLES / "wing.toml",
            "--flow",
            "potential",
        ),
        "`section`, the paper's canyon": ("section", EXAMPLES / "canyon.toml"),
    }
    for title, arguments in commands.items():
        wall_s = min(corridor_usage(*arguments).wall_s for _ in range(2))
        rows.append((f"Whole command: {title}", f"{wall_s:.1f} s", ""))
    return rows
