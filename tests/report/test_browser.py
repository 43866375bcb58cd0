import html
import json
import re
import shutil
import subprocess

import polars as pl
import pytest

import rmfs_gpu

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = [
    pytest.mark.xdist_group("report"),
    pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed"),
]

# Frames, since a headless window cannot be made as narrow as a phone.
MEASURE = """<pre id="found"></pre><script>
onload = () => found.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(
  ({contentDocument: page}) => ({
    ran: "ran" in page.body.dataset,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    spilling: [...page.querySelectorAll("td, th, dd, li")].filter(
      cell => cell.scrollWidth > cell.clientWidth + 1).length,
    drawn: [...page.images].filter(image => image.naturalWidth > 0).length,
  })))
</script>"""

REPLAY = """<pre id="found"></pre><script>
onload = async () => {
  const frame = document.querySelector("iframe"), page = frame.contentDocument, states = [];
  const [slider, button] = ["time", "play"].map(id => page.getElementById(`replay-${id}`));
  const look = () => states.push({
    time: +slider.value,
    robots: [...page.querySelectorAll("circle")].map(
      mark => [mark.getAttribute("class"), mark.cx.baseVal.value, mark.cy.baseVal.value]).map(
      ([doing, x, y]) => [doing, +x.toFixed(2), +y.toFixed(2)]),
    clock: page.getElementById("replay-clock").textContent,
    ran: "ran" in page.body.dataset,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
  const wait = () => new Promise(done => setTimeout(done, 1000));
  for (const seconds of [13, 22, 0]) {
    slider.value = 1000 * seconds;
    slider.dispatchEvent(new Event("input"));
    look();
  }
  for (const _ of ["play", "pause"]) {
    button.click();
    await wait();
    look();
  }
  found.textContent = JSON.stringify(states);
}
</script>"""


def measured(folder, pages, script=MEASURE):
    frames = "".join(
        f'<iframe width="{width}" height="800" srcdoc="{html.escape(page)}"></iframe>'
        for page, width in pages
    )
    file = folder / "frames.html"
    file.write_text(f'<!doctype html><meta charset="utf-8">{frames}{script}', encoding="utf-8")
    command = [
        CHROMIUM,
        "--headless",
        "--no-sandbox",  # it cannot start as root otherwise
        "--disable-gpu",
        "--disable-dev-shm-usage",
        "--disable-background-networking",
        "--disable-component-update",
        "--hide-scrollbars",
        f"--user-data-dir={folder / 'profile'}",
        "--virtual-time-budget=20000",  # so that timers run before the page is read
        "--dump-dom",
        file.as_uri(),
    ]
    dom = subprocess.run(command, capture_output=True, check=True, timeout=120).stdout.decode()
    return json.loads(re.search(r'<pre id="found">(.*?)</pre>', dom)[1])


def test_no_name_runs_as_a_script_and_nothing_overflows(tmp_path, awkward_page, awkward_names):
    # Without its policy, so that only the escaping keeps a name from running.
    page, removed = re.subn(r'<meta http-equiv="Content-Security-Policy".*>', "", awkward_page)
    assert removed == 1
    faulty = page.replace("</main>", f"{awkward_names[0]}<pre>{'W' * 300}</pre></main>")
    pages = [(faulty, 390), (awkward_page, 390), (page, 360), (page, 390), (page, 1366)]
    control, *found = measured(tmp_path, pages)
    assert control["ran"]
    assert control["overflow"] > 0
    assert found == [{"ran": False, "overflow": 0, "spilling": 0, "drawn": 9}] * 4


def test_the_replay_follows_the_aisles_and_scrubs_and_plays(tmp_path, write, awkward_names):
    layout = write("floor.map", "type octile\nheight 4\nwidth 4\nmap\nE@.S\n.@..\n.@..\n....\n")
    name = f"</script>{awkward_names[0]}"
    orders = pl.DataFrame({"order_id": ["a", "b"], "sku": ["k", name]})
    stock = pl.DataFrame({"pod": [name], "slot": ["1"], "sku": ["k"]})
    page = rmfs_gpu.simulate(orders, stock, layout=layout, robots=1).report
    carrying, served, start, playing, paused = states = measured(tmp_path, [(page, 390)], REPLAY)
    # The pod is 9 m away, takes 3 s to lift, and is at the picker from 21 s to 36 s.
    assert start["robots"] == [["empty", 0, 0]]
    assert carrying["robots"] in ([["carrying", 2, 0]], [["carrying", 3, 1]])
    assert served["robots"] == [["served", 0, 0]]
    assert served["clock"] == "0:22, 0 orders finished"
    assert playing["time"] > 0
    assert playing["robots"] != start["robots"]
    assert paused == playing
    assert not any(state["ran"] or state["overflow"] for state in states)
