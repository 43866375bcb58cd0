"""Writes the README's figures from the manual's tables. The benchmark does so after each suite."""

from pathlib import Path

from pages import markdown, read_table, write_table

ROOT = Path(__file__).resolve().parents[2]
RESULTS = ROOT / "docs/results"
PAGE = "docs/results/benchmarks.md"
PROBLEMS = {  # as their rows begin
    "Replenishment": "replenishment",
    "Grouping": "grouping",
    "PodLocation": "pod location",
    "Joint": "the joint problem",
    "Scheduling": "scheduling",
    "Sequencing": "sequencing",
}


def figures(folder):
    return "\n".join([_throughput(folder), _moves(folder), _dispatch(folder), _rivals(folder)])


def write():
    write_table(ROOT, "figures", figures(RESULTS))


def _throughput(folder):
    table = read_table(folder, "throughput")
    scarce, ample = table[: len(table) // 2], table[len(table) // 2 :]
    few, many = (
        f"{one[0]['Stations']} stations, {one[0]['Robots']} robots" for one in (scarce, ample)
    )
    rows = [("Log", f"More orders an hour: {few}", many, "Robots that the larger floor needs")]
    for one, other in zip(scarce, ample, strict=True):
        needed = other["Robots needed: plan, simple"].replace(", ", " in place of ")
        rows.append((one["Log"], _gain(one), _gain(other), needed))
    title = f"[A new plan]({PAGE}#orders-an-hour), against the fastest simple way to store:"
    return f"{title}\n\n{markdown(rows)}"


def _gain(row):
    return row["More orders an hour"] + ", within noise" * row["95% interval"].startswith("-")


def _moves(folder):
    row = read_table(folder, "payback")[1]
    return (
        f"- [{row['Moves']} moves]({PAGE}#labour-paid-back) in a working warehouse take "
        f"{row['Hours of labour']} hours, and give {row['More orders an hour, oldest first']} more "
        f"orders an hour on Online Retail, or {row['With the dispatcher']} with the dispatcher. "
        f"The pickers' saved time pays them back in {row['Days to pay them back']} days."
    )


def _dispatch(folder):
    rows = [row for row in read_table(folder, "dispatch") if row["Robots"] == "8"]
    return (
        f"- [The dispatcher]({PAGE}#the-dispatcher), with 8 robots, finishes "
        f"{_span(rows, 'Over `oldest_first`')} more orders an hour than oldest first, and "
        f"{_span(rows, 'Over the strong rule')} more than a strong rule. Large orders stay open "
        "longer."
    )


def _rivals(folder):
    table = read_table(folder, "annealers")
    leads = [
        _span([row for row in table if row["Instance"].startswith(start)], "Our lead")
        + f" on {name}"
        for start, name in PROBLEMS.items()
    ]
    return (
        "- The solvers' lead over [compiled annealers](docs/results/peers.md#compiled-annealers) "
        f"at equal time is {', '.join(leads[:-1])} and {leads[-1]}. "
        "[They lose](docs/results/peers.md#where-it-loses) on some QAP instances.\n"
    )


def _span(rows, column):
    values = sorted(float(row[column].rstrip("%")) for row in rows)
    return " to ".join(dict.fromkeys(f"{value:z.1f}%" for value in (values[0], values[-1])))


if __name__ == "__main__":
    write()
